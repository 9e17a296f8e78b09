"""Lines of a table to numbers: by numpy where they are plain, cell by cell where they are not."""

import math
import re
import warnings
from dataclasses import dataclass, field

import numpy as np

from workstation.formats.read.text import cells
from workstation.formats.read.text.clocks import RunningClock
from workstation.formats.read.text.table_layout import (
    SPACES,
    Layout,
    Role,
    TextColumn,
    is_value,
    split,
)
from workstation.model.arrays import FloatArray

TIMES = (Role.TIME, Role.CLOCK, Role.INDEX)
_NUMERIC = (Role.VALUES, Role.BLANK, *TIMES)
_LABCHART_MARK = re.compile(r"^#(\*|-?\d+) ")
_COMMENT = re.compile(r"\s*(#+ |#[^\W\d]+(?![\w/]*[!?])\b(?!/)|//|% )")
_MOST_FOOTER_LINES = 50


class BadLine(Exception):
    """A line that cannot be read. Its text names the line and the cause."""


@dataclass
class RowReader:
    """Turns a table's lines into columns. `read` them in order, in batches of any size."""

    layout: Layout
    row_count: int = 0
    notes: list[tuple[int, str]] = field(default_factory=list)
    """Each with its row."""
    blank_rows: int = 0
    """Blank lines that were taken as missing samples."""
    error_cells: int = 0
    """Cells such as #DIV/0!, which were taken as missing samples too."""
    unread: str = ""
    """What is wrong with the line that ended the samples, if one did."""
    is_footer: bool = True
    """Whether the lines from that one on are words about the table, and no samples."""

    def __post_init__(self) -> None:
        columns = self.layout.columns
        self.columns = [column for column in columns if column.role in _NUMERIC]
        """Those of the arrays that `read` returns."""
        roles = [column.role for column in columns]
        while roles and roles[-1] in (Role.BLANK, Role.NOTES):
            roles.pop()
        self._plain_count = len(roles) * ({*roles} <= {Role.VALUES, Role.TIME, Role.INDEX})
        self._is_timed = any(column.role in TIMES for column in columns)
        self._clock = RunningClock(next((x.sample for x in columns if x.role is Role.CLOCK), ()))
        self._line = len(self.layout.head)
        self._blanks = self._unread_count = 0
        self._messages: list[str] = []
        self._latest: list[str] = []
        self._head = {line.strip() for line in self.layout.head if line.strip()}

    def read(self, lines: list[str], *, is_cut: bool = False) -> FloatArray:
        """A row a sample. The last line `is_cut` if the file ends without ending it."""
        if is_cut and not self.unread and self._ends_early(lines[-1]):
            self.unread, lines = f"line {self._line + len(lines)} is cut short", lines[:-1]
            self.is_footer = False
        self._latest = lines[-100:] or self._latest
        is_waiting = self._blanks or self.unread or self._messages
        values = None if is_waiting else self._all_at_once(lines)
        if values is None:
            rows: list[list[float]] = []
            for number, line in enumerate(lines, 1):
                self._line += 1
                rows += self._rows(line, len(rows), is_cut and number == len(lines))
            values = np.array(rows).reshape(-1, len(self.columns))
        else:
            self._line += len(lines)
        self.row_count += len(values)
        return np.where(np.isfinite(values), values, np.nan)

    def _ends_early(self, line: str) -> bool:
        last, *earlier = (x.replace(self.layout.decimal, ".") for x in (line, *self._latest))
        is_samples = self.layout.columns[-1].role is Role.VALUES and not re.search(
            "[A-Za-z]{4}", line
        )
        return is_samples and cells.looks_cut(last, earlier)

    def _all_at_once(self, lines: list[str]) -> FloatArray | None:
        separator = self.layout.separator
        if not (self._plain_count and lines) or separator == self.layout.decimal:
            return None
        if lines[0].endswith(separator):
            lines = [line.rstrip(separator) for line in lines]
        if self.layout.decimal == ",":
            if "." in (text := "\n".join(lines)):
                return None
            lines = text.replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings(action="ignore"):  # numpy warns of blank lines
                delimiter = None if separator == SPACES else separator
                values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        times = values[
            :, [i for i, x in enumerate(self.columns[: values.shape[1]]) if x.role in TIMES]
        ]
        if values.shape != (len(lines), self._plain_count) or not np.isfinite(times).all():
            return None
        if blanks := len(self.columns) - self._plain_count:
            return np.pad(values, ((0, 0), (0, blanks)), constant_values=np.nan)
        return values

    def _rows(self, line: str, earlier: int, is_cut: bool) -> list[list[float]]:
        row = split(line, self.layout.separator)
        if not any(row) or line.strip() in self._head or _COMMENT.match(line):
            self._blanks += not any(row) and not self._is_timed
            return []
        if self._is_message(row):
            self._messages.append(" ".join(filter(None, row)))
            return []
        index = self.row_count + earlier + self._blanks
        try:
            if is_cut and len(row) < len(self.layout.columns):
                raise BadLine(f"line {self._line} is cut short")
            values = self._values(row, index)
        except BadLine as error:
            # Words in the first cell may be a footer. They are one if no sample follows them.
            if not is_cut and is_value(row[0]):
                raise
            self.unread, self._unread_count = self.unread or str(error), self._unread_count + 1
            is_worded = re.search(r"[^\W\d]{2}", row[0]) and self._unread_count < _MOST_FOOTER_LINES
            self.is_footer &= bool(is_worded)
            return []
        if not values:
            return []
        if self.unread:
            raise BadLine(self.unread)
        self.notes += [(index, text) for text in self._messages]
        missing, self._blanks, self._messages = [[math.nan] * len(values)] * self._blanks, 0, []
        self.blank_rows += len(missing)
        return [*missing, values]

    def _is_message(self, row: list[str]) -> bool:
        """Whether it is one phrase, such as "Paused", in a table of several columns."""
        words = row if self.layout.separator == SPACES else row[:1]
        is_alone = not any(row[len(words) :]) and len(self.layout.columns) > 1
        is_worded = re.search(r"[^\W\d]{3}", row[0]) and not cells.is_missing(row[0])
        return bool(is_alone and is_worded and not any(map(is_value, words)))

    def _values(self, row: list[str], index: int) -> list[float]:
        """Empty for a row whose time is an error. The times around it then show the gap."""
        columns, decimal = self.layout.columns, self.layout.decimal
        extra = [cell for cell in row[len(columns) :] if cell]
        if extra and cells.number(extra[0], decimal) is not None:
            raise BadLine(f"line {self._line} has {len(row)} cells, and the others {len(columns)}")
        pairs = list(zip(columns, row + [""] * len(columns), strict=False))
        day = next((cell for column, cell in pairs if column.role is Role.DATE), "")
        values, notes = [], [" ".join(extra)] if extra else []
        for column, cell in pairs:
            if column.role in _NUMERIC:
                if (value := self._value(column, cell, day)) is None:
                    return []
                values.append(value)
            is_words = column.role is Role.BLANK and cells.number(cell, decimal) is None
            if cell and (column.role is Role.NOTES or is_words):
                notes.insert(len(notes) - bool(extra), cell)
        self.notes += [(index, _LABCHART_MARK.sub("", text)) for text in notes]
        return values

    def _value(self, column: TextColumn, cell: str, day: str) -> float | None:
        if column.role is Role.CLOCK:
            value = self._clock.seconds(cell, day)
        else:
            value = cells.number(cell, self.layout.decimal)
        if value is not None and math.isfinite(value):
            return value
        if cells.ERROR.fullmatch(cell):
            self.error_cells += 1
            return None if column.role in TIMES else math.nan
        if column.role in TIMES or (value is None and column.role is Role.VALUES):
            due = "a number" if column.role is Role.VALUES else "a time"
            raise BadLine(f"line {self._line} has '{cell[:40]}' for '{column.name}', not {due}")
        return math.nan
