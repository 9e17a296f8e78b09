"""What one cell of a table may hold: a number, a time of day, a date, or nothing."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

_MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "inf", "-inf"})
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' \u00a0\u202f\u2019]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' \u00a0\u202f\u2019]\d{3})+(,\d*)?"),
}
_ENDING = re.compile(r"(\.)?(\d*(?:[eE][-+]?\d*)?)$")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?i:{'|'.join(_MONTHS)})[a-z]*\.?"
_DATE = rf"\d{{1,4}}([-/.]\d\d?[-/.]|[-/. ]{_MONTH}[-/. ])\d{{1,4}}|{_MONTH} \d\d?,? \d{{4}}"
_CLOCK = re.compile(
    rf"(?:(?P<date>{_DATE})[T ]\s*)?(?:(?P<h>\d+):)?(?P<m>\d\d?):(?P<s>\d\d(?:[.,]\d+)?)"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>Z|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def number(cell: str, decimal: str) -> float | None:
    """Parse a cell: NaN if it marks a missing value, and None if it is not a number."""
    if is_missing(cell):
        return math.nan
    cell = cell.replace("\u2212", "-")
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-+\d{decimal}]", "", cell)
    elif decimal == "," and "." in cell:
        return None
    cell = cell.replace(decimal, ".")
    return float(cell) if _PLAIN.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    return not is_missing(cell) and any(number(cell, mark) is not None for mark in ".,")


def decimal_mark(cells: Iterable[str]) -> str:
    """The one under which most of `cells` are numbers; in a tie, the one with no digit groups."""
    marked = [cell for cell in cells if "," in cell or "." in cell]

    def merit(mark: str) -> tuple[int, int]:
        readable = sum(number(cell, mark) is not None for cell in marked)
        return readable, -sum(bool(_GROUPED[mark].fullmatch(cell)) for cell in marked)

    return max(".,", key=merit)


def looks_cut(last: str, earlier: Iterable[str]) -> bool:
    """Whether a file's unended last line stops within a number, by how the `earlier` lines end."""
    endings = [_ENDING.search(line[-40:]) for line in (last, *earlier)]
    sizes = [len(found[1] or "") + len(found[2]) if found else 0 for found in endings]
    has_mark = [bool(found and found[1]) for found in endings]
    return bool(sizes[1:]) and (sizes[0] < min(sizes[1:]) or all(has_mark[1:]) > has_mark[0])


def is_date(cell: str) -> bool:
    return bool(re.fullmatch(_DATE, cell))


def clock_s(cell: str) -> float | None:
    """Seconds since midnight, or None for a cell that is not a time of day."""
    if not (found := _CLOCK.fullmatch(cell)):
        return None
    hours = int(found["h"] or 0)
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    return 3600 * hours + 60 * int(found["m"]) + float(found["s"].replace(",", "."))


def moment(cells: list[str]) -> str:
    """ISO 8601 of the date and time in a row; empty if it has none, or day and month could swap."""
    text = " ".join([*filter(is_date, cells), *filter(_CLOCK.fullmatch, cells)])
    found, seconds = _CLOCK.fullmatch(text), clock_s(text)
    if not found or seconds is None or seconds >= 86400 or not (day := _day(found["date"] or "")):
        return ""
    time = f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:06.3f}"
    return f"{day.isoformat()}T{time}{(found['zone'] or '').upper()}"


def _day(text: str) -> date | None:
    if month := re.search(_MONTH, text):
        rest = sorted(re.findall(r"\d+", text), key=len, reverse=True)
        text = f"{rest[0]}-{_MONTHS.index(month[0][:3].lower()) + 1}-{rest[1]}"
    parts = re.split(r"[-/.]", text)
    orders = [(0, 1, 2), (2, 1, 0)] + [(2, 0, 1)] * ("." not in text)
    readings = set()
    for order in orders:
        with suppress(ValueError, IndexError):
            if len(parts[order[0]]) == 4:
                readings.add(date(*(int(parts[place]) for place in order)))
    return readings.pop() if len(readings) == 1 else None
