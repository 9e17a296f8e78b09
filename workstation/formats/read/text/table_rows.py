"""Lines of a table to numbers: by numpy where they are plain, cell by cell where they are not."""

import math
import warnings
from dataclasses import dataclass, field

import numpy as np

from workstation.formats.read.text import cells
from workstation.formats.read.text.table_layout import SPACES, Layout, Role, TextColumn, split
from workstation.model.arrays import FloatArray

_NUMERIC = (Role.VALUES, Role.TIME, Role.CLOCK)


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
    unread: str = ""
    """What is wrong with the line that ended the samples, if one did."""

    def __post_init__(self) -> None:
        columns = self.layout.columns
        self.columns = [column for column in columns if column.role in _NUMERIC]
        """Those of the arrays that `read` returns."""
        self._is_plain = all(column.role in (Role.VALUES, Role.TIME) for column in columns)
        self._is_timed = any(column.role is not Role.VALUES for column in self.columns)
        self._line = len(self.layout.head)
        self._blanks = 0
        self._latest: list[str] = []
        self._head = {line.strip() for line in self.layout.head if line.strip()}

    def read(self, lines: list[str], *, is_cut: bool = False) -> FloatArray:
        """A row a sample. The last line `is_cut` if the file ends without ending it."""
        if is_cut and not self.unread and self._ends_early(lines[-1]):
            self.unread, lines = f"line {self._line + len(lines)} is cut short", lines[:-1]
        self._latest = lines[-100:] or self._latest
        values = None if self._blanks or self.unread else self._all_at_once(lines)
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
        return self.layout.columns[-1].role is Role.VALUES and cells.looks_cut(last, earlier)

    def _all_at_once(self, lines: list[str]) -> FloatArray | None:
        separator = self.layout.separator
        if not self._is_plain or separator == self.layout.decimal:
            return None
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
        times = values[:, [c.role is Role.TIME for c in self.columns][: values.shape[1]]]
        is_whole = values.shape == (len(lines), len(self.columns)) and np.isfinite(times).all()
        return values if is_whole else None

    def _rows(self, line: str, earlier: int, is_cut: bool) -> list[list[float]]:
        row = split(line, self.layout.separator)
        if not any(row) or line.strip() in self._head or line.lstrip().startswith("# "):
            self._blanks += not any(row) and not self._is_timed
            return []
        try:
            if is_cut and len(row) < len(self.layout.columns):
                raise BadLine(f"line {self._line} is cut short")
            values = self._values(row, self.row_count + earlier + self._blanks)
        except BadLine as error:
            # Words in the first cell may be a footer. They are one if no sample follows them.
            if not is_cut and cells.number(row[0], self.layout.decimal) is not None:
                raise
            self.unread = self.unread or str(error)
            return []
        if self.unread:
            raise BadLine(self.unread)
        missing, self._blanks = [[math.nan] * len(values)] * self._blanks, 0
        self.blank_rows += len(missing)
        return [*missing, values]

    def _values(self, row: list[str], index: int) -> list[float]:
        columns = self.layout.columns
        if any(row[len(columns) :]):
            raise BadLine(f"line {self._line} has {len(row)} cells, and the others {len(columns)}")
        pairs = list(zip(columns, row + [""] * len(columns), strict=False))
        values = [self._value(column, cell) for column, cell in pairs if column.role in _NUMERIC]
        self.notes += [
            (index, cell) for column, cell in pairs if cell and column.role is Role.NOTES
        ]
        return values

    def _value(self, column: TextColumn, cell: str) -> float:
        is_clock = column.role is Role.CLOCK
        value = cells.clock_s(cell) if is_clock else cells.number(cell, self.layout.decimal)
        if value is None or (column.role is Role.TIME and not math.isfinite(value)):
            due = "a number" if column.role is Role.VALUES else "a time"
            raise BadLine(f"line {self._line} has '{cell[:40]}' for '{column.name}', not {due}")
        return value
