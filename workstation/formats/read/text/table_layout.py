"""Works out from a table's first lines how it is laid out."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

from workstation.formats.read.text import cells

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_TIME_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
}
_TIME_NAME = re.compile(
    r"(t|(elapsed|real|relative|rel)?[ _.]*time[ _]?(stamp)?|elapsed|zeit|temps|tiempo|tempo|tijd)",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|mm ?hg|[kh]?pa|cm ?h2o|torr|[mu\u00b5]?v(olts?)?"
    r"|.+/.+|%|bpm|.?\u00b0.|a\.u\.|h+:m.*",
    re.IGNORECASE,
)
_NAME_AND_UNIT = re.compile(r"(?P<name>.*?\S)\s*(?:\((?P<a>[^()]*)\)|\[(?P<b>[^\[\]]*)\])", re.S)
_SUFFIXED = re.compile(r"(?P<name>.+?)[\s_/,]+(?P<unit>[^\s_/,]+)")
_PRESSURE_UNITS = {"mmhg": "mmHg", "kpa": "kPa", "cmh2o": "cmH2O"}
_NOTE_NAME = re.compile(r"(comment|note|event|marker|annotation|remark)s?", re.IGNORECASE)
_INDEX_NAME = re.compile(r"|#|index|row|samples?|unnamed: 0", re.IGNORECASE)


class Role(Enum):
    VALUES = auto()
    TIME = auto()
    CLOCK = auto()
    NOTES = auto()
    UNUSED = auto()


@dataclass(frozen=True)
class TextColumn:
    name: str
    unit: str
    role: Role

    @property
    def unit_s(self) -> float | None:
        return _TIME_UNITS_S.get((self.unit or self.name).lower())


@dataclass(frozen=True, kw_only=True)
class Layout:
    separator: str
    decimal: str
    head: Sequence[str]
    """The lines above the first sample."""
    columns: Sequence[TextColumn]
    started: str


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        found = re.findall(r'"[^"]*"|\S+(?:\s*[(\[][^)\]]*[)\]])?', line)
        return [cell.strip('"') for cell in found]
    if '"' in line:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        return [cell.strip() for cell in row]
    return [cell.strip() for cell in line.split(separator)]


def layout_of(lines: Sequence[str]) -> Layout | None:
    """Work out a table's layout from its first lines; None if they hold no rows of numbers."""
    readings = [(_reading(lines, separator), separator) for separator in _SEPARATORS]
    (merit, first), separator = max(readings, key=lambda reading: reading[0][0])
    if not merit[0]:
        return None
    rows = [row for line in lines[first:] if _is_data(row := split(line, separator))]
    width = max(len(_trimmed(row)) for row in rows)
    above = [row for line in lines[:first] if any(row := split(line.lstrip("#% "), separator))]
    headings = _headings(above, Counter(len(_trimmed(row)) for row in rows).most_common(1)[0][0])
    headings += [("", "")] * (width - len(headings))
    content = [[row[i] if i < len(row) else "" for row in rows] for i in range(len(headings))]
    decimal = cells.decimal_mark(cell for column in content for cell in column[:300])
    return Layout(
        separator=separator,
        decimal=decimal,
        head=lines[:first],
        columns=_columns(headings, content, decimal),
        started=cells.moment(rows[0]),
    )


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or cells.clock_s(cell) is not None or cells.is_date(cell)


def _is_data(row: list[str]) -> bool:
    """Whether a row starts with a value, and has no more words than values."""
    filled = [cell for cell in row if not cells.is_missing(cell)]
    values = sum(map(_is_value, filled))
    return bool(filled) and 2 * values >= len(filled) + (not _is_value(filled[0]))


def _is_words(row: list[str]) -> bool:
    has_time = any(cells.clock_s(cell) is not None for cell in row)
    return not (_is_data(row) or has_time or all(map(cells.is_missing, row)))


def _is_lost_sample(row: list[str], width: int) -> bool:
    return len(row) >= width and (any(map(_is_value, row)) or row[0].lower() == "nan")


def _reading(lines: Sequence[str], separator: str) -> tuple[tuple[float, bool, int], int]:
    """How well `separator` explains the lines, and the first line of samples under it."""
    rows = [_trimmed(split(line, separator)) for line in lines[:400]]
    data = [i for i, row in enumerate(rows) if _is_data(row)]
    if not data:
        return (0, False, 0), 0
    width = Counter(len(rows[i]) for i in data).most_common(1)[0][0]
    # A title row such as "Rate,250" looks like data, but wordy rows stand below it.
    headers = [i for i, row in enumerate(rows[: data[-1]]) if len(row) >= width and _is_words(row)]
    last_header = max((i for i in headers if sum(d < i for d in data) <= 20), default=-1)
    first = next(i for i in data if i > last_header)
    while first - 1 > last_header and _is_lost_sample(rows[first - 1], width):
        first -= 1
    filled = [cell for i in data if i >= first for cell in rows[i] if not cells.is_missing(cell)]
    share = sum(len(cell) + 1 for cell in filled if _is_value(cell)) / sum(map(len, lines[:400]))
    has_header = last_header >= 0 or not any(rows[:first])
    return (round(min(share, 0.3), 1) or 0.01, has_header, width), first


def _headings(above: list[list[str]], width: int) -> list[tuple[str, str]]:
    """(name, unit) from the last row that is wide enough, or the last two if that one is units."""
    if len(above) > 1 and _are_units(above[-1]) and len(_trimmed(above[-2])) >= width:
        units = [unit.strip("()[] -") for unit in above[-1]] + [""] * len(above[-2])
        named = map(_name_and_unit, _trimmed(above[-2]))
        return [(name, unit or own) for (name, own), unit in zip(named, units, strict=False)]
    wide = [row for row in map(_trimmed, above) if len(row) >= width]
    return [_name_and_unit(cell) for cell in wide[-1]] if wide else []


def _are_units(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip("-")]
    units = [cell for cell in filled if _UNIT.fullmatch(cell) or cell.lower() in _TIME_UNITS_S]
    return 2 * len(units) >= len(filled) and not any(map(_NAME_AND_UNIT.fullmatch, filled))


def _name_and_unit(heading: str) -> tuple[str, str]:
    heading = " ".join(heading.replace("\uff08", "(").replace("\uff09", ")").split())
    if found := _NAME_AND_UNIT.fullmatch(heading):
        return found["name"], (found["a"] or found["b"] or "").strip()
    if found := _SUFFIXED.fullmatch(heading):
        name, unit = found["name"], found["unit"].lower()
        if unit in _TIME_UNITS_S and _TIME_NAME.fullmatch(name):
            return name, unit
        if unit in _PRESSURE_UNITS:
            return heading, _PRESSURE_UNITS[unit]
    return heading, ""


def _columns(
    headings: list[tuple[str, str]], content: list[list[str]], decimal: str
) -> list[TextColumn]:
    roles = [_role(*heading, x, decimal) for heading, x in zip(headings, content, strict=True)]
    timed = [i for role in (Role.TIME, Role.CLOCK) for i in range(len(roles)) if roles[i] is role]
    columns: list[TextColumn] = []
    for index, ((name, unit), role) in enumerate(zip(headings, roles, strict=True)):
        base = name or f"column {index + 1}"
        name, number = base, 1
        while name in [column.name for column in columns]:
            number += 1
            name = f"{base} {number}"
        columns.append(TextColumn(name, unit, Role.UNUSED if index in timed[1:] else role))
    return columns


def _role(name: str, unit: str, content: list[str], decimal: str) -> Role:
    filled = [cell for cell in content if not cells.is_missing(cell)]
    if not filled:
        return Role.NOTES if _NOTE_NAME.fullmatch(name) else Role.VALUES if name else Role.UNUSED
    if cells.clock_s(filled[0]) is not None:
        return Role.CLOCK
    if cells.is_date(filled[0]) or name.lower() == "date":
        return Role.UNUSED
    if _TIME_NAME.fullmatch(name) and (not unit or unit.lower() in _TIME_UNITS_S):
        return Role.TIME
    values = [value for cell in filled if (value := cells.number(cell, decimal)) is not None]
    if 2 * len(values) < len(filled) or _NOTE_NAME.fullmatch(name):
        return Role.NOTES if len(set(filled)) > 1 or len(filled) < len(content) else Role.UNUSED
    steps = {round(b - a, 9) for a, b in pairwise(values)}
    rises = bool(steps) and min(steps) >= 0 and max(steps) > 0
    if steps == {1} and _INDEX_NAME.fullmatch(name) and not unit:
        return Role.UNUSED
    if rises and (unit or name).lower() in _TIME_UNITS_S:
        return Role.TIME
    return Role.TIME if not name and rises and len(steps) <= 3 < len(values) else Role.VALUES
