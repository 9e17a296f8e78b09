"""A table on its way to a screen, the clipboard or a file."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Cell = float | int | str
WARNING = "Warning"
"""The heading of the column that says what is wrong with a row."""
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Sheet:
    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    """They may be made as they are asked for, and then only once."""
    shown: Sequence[tuple[int, str]] | None = None
    """The columns that people get, each as its index and heading. None is all, as they are."""
    preamble: Sequence[Sequence[Cell]] = ()
    """Facts that stand above the table in a workbook."""

    def for_people(self) -> "Sheet":
        """The table as the window, a workbook and a report have it. A CSV file has this one."""
        if self.shown is None:
            return self
        places, header = zip(*self.shown, strict=True)
        rows = ([row[place] for place in places] for row in self.rows)
        return Sheet(self.title, header, rows, list(enumerate(header)), self.preamble)


def cell_text(value: Cell, *, decimal_comma: bool = False) -> str:
    """Format a cell for a spreadsheet. Text that it would run as a formula gets an apostrophe."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    text = f"{value:.10g}" if math.isfinite(value) else ""
    return text.replace(".", ",") if decimal_comma else text


def shown_text(value: Cell) -> str:
    """Format a cell for people to read."""
    if isinstance(value, str | int):
        return str(value)
    if not math.isfinite(value):
        return ""
    return f"{value:z.{sensible_decimals(value)}f}" if abs(value) >= 1e-4 else f"{value:.3g}"


def sensible_decimals(value: float) -> int:
    """How many decimals a measurement of this size deserves: 1520, 104.3, 7.25, 0.0314."""
    if not (size := abs(value)) or size >= 1000:
        return 0
    return max(2 - math.floor(math.log10(size)), 1)


def glance_text(value: float) -> str:
    """Format a number that is read from across the room: 1520, 104, 37.2, 7.3, 0.031."""
    if abs(value) >= 45:
        return f"{value:.0f}"
    return f"{value:z.1f}" if abs(value) >= 1 or abs(value) < 1e-6 else f"{value:.2g}"


def three_digits(value: float) -> str:
    decimals = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{max(decimals, 0)}f}"
