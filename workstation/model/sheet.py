"""A table on its way to a screen, the clipboard or a file."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

Cell = float | int | str
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Sheet:
    title: str
    header: Sequence[str]
    rows: Iterable[Sequence[Cell]]
    """They may be made as they are asked for, and then only once."""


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
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def three_digits(value: float) -> str:
    decimals = 2 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:.{max(decimals, 0)}f}"
