"""Works out from a table's first lines how it is laid out."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise

from workstation.formats.read.text import cells, clocks, headings
from workstation.formats.read.text.time_column import TIME_NAME, holds_time

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_NOTE_NAME = re.compile(r"(comment|note|event|marker|annotation|remark)s?", re.IGNORECASE)
_INDEX_NAME = re.compile(r"|#|index|row|samples?|unnamed: 0", re.IGNORECASE)
_ELAPSED_NAME = re.compile("elaps|rel|site|durat|offset", re.IGNORECASE)
_COMMENT_MARK = re.compile(r"\s*(#+|%|//)(?![A-Z/]+[0-9]*[!?])\s*(columns?\s*[:=])?", re.IGNORECASE)
_LONGEST_LINE = 100_000


class Role(Enum):
    VALUES = auto()
    BLANK = auto()
    """Empty in the first lines. Numbers that come later are a channel, and words are notes."""
    TIME = auto()
    CLOCK = auto()
    DATE = auto()
    INDEX = auto()
    NOTES = auto()
    UNUSED = auto()


@dataclass(frozen=True)
class TextColumn:
    name: str
    unit: str
    role: Role
    sample: Sequence[str]
    """Its first cells, less the missing ones."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    separator: str
    decimal: str
    head: Sequence[str]
    """The lines above the first sample."""
    columns: Sequence[TextColumn]
    first_moment: str
    """When the first row was, in ISO 8601, if it or the head says."""
    rate_hz: float | None
    """What the head states."""


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        row = re.findall(r""" "[^"]*" | '[^']*' | \S+(?:\s*[(\[][^)\]]{0,80}[)\]])? """, line, re.X)
        row = [cell.strip('"') for cell in row]
    elif '"' in line:
        row = next(csv.reader([line[:_LONGEST_LINE]], delimiter=separator, skipinitialspace=True))
    else:
        row = line.split(separator)
    row = [cell.strip() for cell in row]
    return (
        [x[1:-1].strip() if x[:1] == x[1:][-1:] == "'" else x for x in row] if "'" in line else row
    )


def layout_of(lines: Sequence[str]) -> Layout | None:
    """Work out a table's layout from its first lines; None if they hold no rows of numbers."""
    text = "".join(lines[:400])
    present = [each for each in _SEPARATORS if each in text or each == _SEPARATORS[0]]
    readings = [(_reading(lines, separator), separator) for separator in present]
    (merit, first), separator = max(readings, key=lambda reading: reading[0][0])
    if not merit[0]:
        return None
    rows = [_trimmed(row) for line in lines[first:] if _is_data(row := split(line, separator))]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    named = headings.listed_columns(lines[:first])
    if len(named) != width:
        above = (_heading_cells(line, separator, width) for line in lines[:first])
        named = headings.headings([row for row in above if row], width)
    named += [("", "")] * (max(map(len, rows)) - len(named))
    content = [[row[i] if i < len(row) else "" for row in rows] for i in range(len(named))]
    decimal = cells.decimal_mark(cell for column in content for cell in column[:300])
    columns = _columns(named, content, decimal)
    return Layout(
        separator=separator,
        decimal=decimal,
        head=lines[:first],
        columns=columns,
        first_moment=_first_moment(columns) or headings.stated_start(lines[:first]),
        rate_hz=headings.stated_rate_hz(lines[:first], decimal),
    )


@lru_cache(maxsize=8192)
def is_value(cell: str) -> bool:
    return cells.is_number(cell) or clocks.clock_s(cell) is not None or clocks.is_date(cell)


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell), default=0)]


def _heading_cells(line: str, separator: str, width: int) -> list[str]:
    """A comment's words are headings only if there is one for each column."""
    is_index = (
        separator != SPACES and line.startswith(f"#{separator}") and line.count(separator) < width
    )
    if is_index or not (mark := _COMMENT_MARK.match(line)):
        return _trimmed(split(line, separator))
    words = line[mark.end() :]
    if separator != SPACES and len(row := _trimmed(split(words, separator))) >= max(width, 2):
        return [] if "{" in words else row
    is_title = re.search(r"[:=] ?\S", re.sub(r"[(\[].*?[)\]]|h+:m\S*", "", words[:300]))
    rows = (_trimmed(split(words, each)) for each in (",", SPACES) if not is_title)
    return next((row for row in rows if len(row) == width), [])


def _is_data(row: list[str]) -> bool:
    """Whether a row starts with a value, and has no more words than values."""
    filled = [cell for cell in row if not cells.is_missing(cell)]
    if not filled or filled[0].startswith(("#", "%", "//")):
        return False
    return 2 * sum(map(is_value, filled)) >= len(filled) + (not is_value(filled[0]))


def _is_words(row: list[str]) -> bool:
    has_time = any(clocks.clock_s(cell) is not None for cell in row)
    return not (_is_data(row) or has_time or all(map(cells.is_missing, row)))


def _is_lost_sample(row: list[str], width: int) -> bool:
    if len(row) < width or _COMMENT_MARK.match(row[0]):
        return False
    is_blank = row[0] and all(map(cells.is_missing, row)) and not row[0].startswith("-")
    return bool(is_blank) or (
        any(map(is_value, row)) and (is_value(row[0]) or cells.is_missing(row[0]))
    )


def _reading(lines: Sequence[str], separator: str) -> tuple[tuple[float, bool, bool, float], int]:
    """How well `separator` explains the lines, and the first line of samples under it."""
    rows = [_trimmed(split(line, separator)) for line in lines[:400]]
    data = [i for i, row in enumerate(rows) if _is_data(row)]
    if not data:
        return (0, False, False, 0), 0
    width = Counter(len(rows[i]) for i in data).most_common(1)[0][0]
    # A title row such as "250,1000" looks like data, but wordy rows stand below it.
    headers = [
        i
        for i in range(data[min(20, len(data) - 1)])
        if _is_words(rows[i]) and len(_heading_cells(lines[i], separator, width)) >= width
    ]
    last_header = max(headers, default=-1)
    first = next(i for i in data if i > last_header)
    while first - 1 > last_header and _is_lost_sample(rows[first - 1], width):
        first -= 1
    filled = [cell for i in data if i >= first for cell in rows[i] if not cells.is_missing(cell)]
    share = sum(len(x) + 1 for x in filled if is_value(x)) / sum(map(len, lines[first:400]))
    has_header = last_header >= 0 or not any(rows[:first])
    breadth = min(width, 1.5) if separator == SPACES else width  # a date may hold a space
    is_clean = 10 * sum(map(is_value, filled)) > 9 * len(filled)
    return (round(min(share, 0.3), 1) or 0.01, is_clean, has_header, breadth), first


def _columns(
    named: list[tuple[str, str]], content: list[list[str]], decimal: str
) -> list[TextColumn]:
    columns: list[TextColumn] = []
    for (name, unit), own in zip(named, content, strict=True):
        is_first = len(named) > 1 and all(x.role is not Role.VALUES for x in columns)
        sample = [cell for cell in own if not cells.is_missing(cell)]
        role = _role(name, unit, own, decimal, is_first=is_first)
        columns.append(TextColumn(name, unit, role, sample))
    timed = [x for x in columns if x.role in (Role.TIME, Role.CLOCK, Role.INDEX)]
    best = max(timed, key=_merit_as_time, default=None)
    dates = [x for x in columns if x.role is Role.DATE]
    names: list[str] = []
    for index, column in enumerate(columns):
        base = name = column.name or f"column {index + 1}"
        number = 1
        while name in names:
            name = f"{base} {(number := number + 1)}"
        names.append(name)
        role = column.role
        if role in (Role.TIME, Role.CLOCK, Role.INDEX, Role.DATE) and not any(
            column is x for x in (best, *dates[:1])
        ):
            role = Role.UNUSED if role is not Role.TIME or _is_named_time(column) else Role.VALUES
        columns[index] = replace(column, name=name, role=role)
    return columns


def _is_named_time(column: TextColumn) -> bool:
    return holds_time(column.name, column.unit, (0, 1), is_first=False) or not column.name


def _merit_as_time(column: TextColumn) -> tuple[bool, bool, bool, float, bool]:
    """A column that is headed as time comes first, and then the one with the finest steps."""
    is_named = column.role is Role.CLOCK or (bool(column.name) and _is_named_time(column))
    fineness = len(set(column.sample)) / max(len(column.sample), 1)
    is_moving = len(set(column.sample)) > 1
    return (
        column.role is not Role.INDEX,
        is_moving,
        is_named,
        round(fineness, 1),
        column.role is Role.TIME,
    )


def _first_moment(columns: Sequence[TextColumn]) -> str:
    filled = [x for x in columns if x.sample and x.role is not Role.NOTES]
    day = next(filter(None, (clocks.date_in(x.sample[0]) for x in filled)), "")
    of_day = [x for x in filled if not _ELAPSED_NAME.search(x.name)]
    of_day.sort(key=lambda column: len(set(column.sample)) < 2)
    return next(filter(None, (clocks.moment(day, x.sample[0]) for x in of_day)), "")


def _role(name: str, unit: str, content: list[str], decimal: str, *, is_first: bool) -> Role:
    filled = [cell for cell in content if not cells.is_missing(cell)]
    if not filled:
        is_blank = not any(content)
        return Role.NOTES if _NOTE_NAME.fullmatch(name) else Role.BLANK if is_blank else Role.VALUES
    is_full = 2 * len(filled) > len(content)
    if is_full and clocks.clock_s(filled[0]) is not None:
        return Role.CLOCK
    values = [value for cell in filled if (value := cells.number(cell, decimal)) is not None]
    if clocks.is_date(filled[0]) and len(values) < len(filled):
        return Role.DATE
    if 2 * len(values) < len(filled) or _NOTE_NAME.fullmatch(name):
        is_constant = len(set(filled)) == 1 and len(filled) == len(content)
        return (
            Role.TIME
            if TIME_NAME.fullmatch(name) and not is_constant
            else Role.UNUSED
            if is_constant
            else Role.NOTES
        )
    steps = Counter(round(b - a, 9) for a, b in pairwise(values))
    if (
        _INDEX_NAME.fullmatch(name)
        and not unit
        and steps[1] > 0.9 * steps.total()
        and min(steps) > 0
    ):
        return Role.INDEX
    if is_full and holds_time(name, unit, values, is_first=is_first):
        return Role.TIME
    return Role.UNUSED if name.lower() == "date" else Role.VALUES
