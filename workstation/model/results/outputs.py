"""A channel's own measurements: a table with a row a cycle, in columns that a measure declares."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, make_dataclass, replace
from functools import cache
from typing import Any, Literal, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from workstation.model.arrays import FloatArray
from workstation.model.table import Table, column

Pooling = Literal["cycles", "time", "least", "greatest", "intervals"]

FIXED_COLUMNS = ("time_s", "duration_s", "valid", "reason")
GAP = "gap"

Columns = Mapping[str, NDArray[Any]]
"""Some rows of a table, as an array for each of `FIXED_COLUMNS` and each declared column.

Where there are no rows, there may be no arrays either.
"""


@dataclass(frozen=True)
class Column:
    """One quantity that a measure gives for each cycle. The session stores all of this."""

    name: str
    """For files and scripts, such as `systolic_mmhg`."""
    title: str
    """For people, such as "systolic". It follows the channel's name."""
    unit: str | None
    """None stands for the channel's own."""
    definition: str
    pooled: Pooling = field(default="cycles", kw_only=True)
    """How a period's cycles become one number.

    It is their mean; their mean weighted by length, as a rate or a time average needs; the least
    or the greatest of them; or, for intervals in seconds, their mean with SDNN and RMSSD.
    """

    def pool(self, values: FloatArray, durations_s: FloatArray) -> float:
        """Make one number of some cycles' values, of which those that are NaN are left out."""
        is_known = np.isfinite(values)
        if not is_known.any():
            return math.nan
        if self.pooled in ("least", "greatest"):
            return float((np.min if self.pooled == "least" else np.max)(values[is_known]))
        weights = durations_s[is_known] if self.pooled == "time" else None
        return float(np.average(values[is_known], weights=weights))


@dataclass(frozen=True, kw_only=True)
class Heading:
    """What one table of measurements holds, and what made it."""

    name: str
    """The channel's, or "CHANNEL.MEASURE" for a further measure of a channel."""
    channel: str
    site: str
    measure: str
    version: str
    begins: str
    """The definition of `time_s`."""
    columns: tuple[Column, ...]
    """Each has a unit."""

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> Self:
        """Undo `asdict`."""
        return cls(**{**stored, "columns": tuple(Column(**x) for x in stored["columns"])})

    @property
    def row_type(self) -> type[Any]:
        return _row_type(self.begins, self.columns)

    def find(self, name: str) -> Column | None:
        return next((each for each in self.columns if each.name == name), None)


@dataclass(frozen=True)
class NewRows:
    """The rows of one table that became final since its last ones."""

    name: str
    columns: Columns
    warning: str = ""
    """What users must know of the whole table, such as a rate that is too low."""

    def outside(self, spans_s: Sequence[tuple[float, float]]) -> "NewRows":
        """Keep the rows that touch none of these stretches."""
        columns = self.columns
        for start_s, stop_s in spans_s if columns else ():
            times_s = columns["time_s"]
            is_clear = (times_s >= stop_s) | (times_s + columns["duration_s"] <= start_s + 1e-6)
            columns = {name: values[is_clear] for name, values in columns.items()}
        return replace(self, columns=columns)

    def within(self, start_s: float, stop_s: float) -> "NewRows":
        """Keep the rows that lie wholly in a stretch, on a clock that begins with it."""
        if not self.columns:
            return self
        times_s = self.columns["time_s"]
        is_inside = (times_s >= start_s) & (times_s + self.columns["duration_s"] <= stop_s + 1e-6)
        columns = {name: values[is_inside] for name, values in self.columns.items()}
        return replace(self, columns=columns | {"time_s": times_s[is_inside] - start_s})


def as_warnings(by_table: Mapping[str, str]) -> list[str]:
    """Turn tables' warnings into sentences, each of which names all the tables that have it."""
    return [
        f"{', '.join(name for name in by_table if by_table[name] == text)}: {text}."
        for text in dict.fromkeys(by_table.values())
        if text
    ]


class MeasuredTable(Protocol):
    """A table of measurements, live or stored."""

    heading: Heading

    def between(self, start_s: float, stop_s: float, most: int | None = None) -> Table[Any]:
        """Read a stretch's rows; with `most`, an even sample of no more than that many."""


class HeldTable:
    """A table of measurements in memory."""

    def __init__(self, heading: Heading) -> None:
        self.heading, self.rows = heading, Table(heading.row_type)

    def between(self, start_s: float, stop_s: float, most: int | None = None) -> Table[Any]:
        rows = self.rows.between(start_s, stop_s)
        return rows.where(slice(None, None, len(rows) // most + 1)) if most else rows


@cache
def _row_type(begins: str, columns: tuple[Column, ...]) -> type[Any]:
    declared = [(x.name, float, column(x.unit or "", x.definition)) for x in columns]
    return make_dataclass(
        "Cycle",
        [
            ("time_s", float, column("s", begins)),
            ("duration_s", float, column("s", "How long the stretch that this row describes is")),
            *declared,
            ("valid", bool, column("", "1 if this row's values can be used", False)),
            ("reason", str, column("", "Why the row is not valid; empty if it is", "")),
        ],
        frozen=True,
        kw_only=True,
    )
