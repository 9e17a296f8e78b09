"""What one cell of a table may hold: a number, or nothing."""

import math
import re
from collections.abc import Iterable

_MISSING = frozenset(
    {"", "nan", "-nan", "nan(ind)", "-nan(ind)", "na", "n/a", "null", "none", "-", "--", "---"}
    | {"inf", "-inf", "+inf", "infinity", "-infinity", "ovf", "\u2013", "\u2014"}
)
ERROR = re.compile(r"#[^\s\d*#]{1,16}(/0)?[!?]|#N/?[ADV]\b|#{3,}|Err:\d+|-?1[.,]#[A-Z]+0*")
"""What a spreadsheet, in any language, or a C library prints in place of a number."""
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([,' \u00a0\u202f\u2019]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([.' \u00a0\u202f\u2019]\d{3})+(,\d*)?"),
}
_ENDING = re.compile(r"(\.)?(\d*(?:[eE][-+]?\d*)?)$")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or bool(ERROR.fullmatch(cell))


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
