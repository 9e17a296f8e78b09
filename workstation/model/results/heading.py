"""What an output declares about itself, and its rows on their way from an analyser."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, make_dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from workstation.model.arrays import FloatArray
from workstation.model.recording import Span
from workstation.model.results.columns import VALID, Column, Mark
from workstation.model.species import LONGEST_BEAT_S
from workstation.model.table import Table, column

FIXED_COLUMNS = ("time_s", "duration_s", VALID, "reason", "edited")
HEARTBEAT = "heartbeat"
SECOND = "second"
NO_CYCLE = "no cycle was found"
NO_NEXT_CYCLE = "no next cycle"
NO_NEXT_BEAT = "no next beat"
CUT = "cut short"
ENDLESS = (NO_NEXT_CYCLE, NO_NEXT_BEAT, CUT)
"""The reasons of rows whose only fault is that their end is unknown."""
NOT_ANALYSED = "not analysed"
TOUCHING = 0.1
"""Of a cycle's length: how near its end the next must begin, for the two to be neighbours."""
_ROUNDING_S = 1e-6
_HANDING_OVER_S = 1.5

Columns = Mapping[str, NDArray[Any]]
"""Some rows of a table, as an array for each of its columns.

Where there are no rows, there may be no arrays either.
"""


@dataclass(frozen=True, kw_only=True)
class Heading:
    """What one output holds, and what it was made from."""

    name: str
    """The channel's, or "CHANNEL.MEASURE" for a further measure of a channel."""
    channel: str
    site: str
    measure: str
    version: str
    begins: str
    """The definition of the moment at which a row begins."""
    columns: tuple[Column, ...]
    """The quantities that are tabulated. Each has a unit."""
    details: tuple[Column, ...] = ()
    """Further numbers of a row, such as error bars, which are listed and not tabulated."""
    start_title: str = "start"
    marks: tuple[Mark, ...] = ()
    """A row's moments, other than its start."""
    cycle: str = HEARTBEAT
    """What a row is, such as a heartbeat, a breath or a second."""
    absent: str = NO_CYCLE
    """The reason for a stretch that was judged, and has no cycle."""
    longest_s: float = LONGEST_BEAT_S
    """A longer cycle is not valid."""
    lookahead_s: float = 0.5
    """How long after its end a live row is final."""
    other_channels: tuple[str, ...] = ()
    """The channels that it was made from, beside its own."""
    other_tables: tuple[str, ...] = ()
    """The outputs that it was made from, each named by its channel."""

    @classmethod
    def from_plain(cls, stored: Mapping[str, Any]) -> Self:
        """Undo `asdict`. Whatever a later release has added is passed over."""
        known = _known(cls, stored)
        for key, kind in (("columns", Column), ("details", Column), ("marks", Mark)):
            known[key] = tuple(kind(**_known(kind, x)) for x in known.get(key, ()))
        for key in ("other_channels", "other_tables"):
            known[key] = tuple(known.get(key, ()))
        return cls(**known)

    @cached_property
    def row_type(self) -> type[Any]:
        return _row_type(self.begins, self.columns, self.marks)

    @property
    def start(self) -> Mark:
        """The mark at which a row begins."""
        return Mark("time_s", self.start_title, self.begins)

    @property
    def flags(self) -> tuple[str, ...]:
        """The flags of a row, from the strictest to the one that any usable value has."""
        return (VALID,)

    @property
    def channels(self) -> tuple[str, ...]:
        return self.channel, *self.other_channels

    @property
    def owner(self) -> str:
        """Whose cycles its rows are. An aortic line and the beats found on it share theirs."""
        return self.name if self.name.startswith(f"{self.channel}.") else self.channel

    @property
    def title(self) -> str:
        """Its name in a message."""
        return self.name

    @property
    def declared_names(self) -> list[str]:
        """Those of its columns, and then of its marks."""
        return [*(x.name for x in self.columns), *(x.name for x in self.marks)]

    @property
    def lag_s(self) -> float:
        """How long after a cycle's end its live row may take to come."""
        return self.lookahead_s + _HANDING_OVER_S

    @property
    def has_marks(self) -> bool:
        """Whether its rows begin at something in the signal, and not merely on the second."""
        return self.cycle != SECOND

    def find(self, name: str) -> Column | None:
        return next((x for x in (*self.columns, *self.details) if x.name == name), None)

    def title_of(self, quantity: Column) -> str:
        """Name a column among those of other outputs, such as "radial systolic"."""
        if quantity.is_estimate:
            return f"Estimated {self.name} {quantity.title}"
        return f"{self.name} {quantity.title}"

    def ends_s(self, rows: Table[Any]) -> FloatArray:
        """Find when each row ends. One whose length is unknown ends at its last mark."""
        ends_s = rows.times_s + rows["duration_s"]
        if (is_open := np.isnan(ends_s)).any():
            moments_s = [rows[x.name][is_open] for x in (self.start, *self.marks)]
            ends_s[is_open] = np.fmax.reduce(moments_s)
        return np.asarray(ends_s)

    def limit_flags(self, rows: Table[Any]) -> None:
        """Take from edited rows any flag that their marks cannot bear."""

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the type of its rows, which is made anew in each process."""
        return {key: value for key, value in vars(self).items() if key != "row_type"}


@dataclass(frozen=True)
class NewRows:
    """The rows of one output that became final since its last ones."""

    name: str
    columns: Columns
    warning: str = ""
    """What users must know of the whole output, such as a rate that is too low."""

    def outside(self, spans_s: Sequence[Span]) -> "NewRows":
        """Keep the rows that touch none of these stretches."""
        if not self.columns:
            return self
        starts_s = self.columns["time_s"]
        ends_s = starts_s + self.columns["duration_s"]
        is_clear = np.ones(len(starts_s), bool)
        for start_s, stop_s in spans_s:
            is_clear &= (starts_s >= stop_s) | (ends_s <= start_s + _ROUNDING_S)
        return replace(self, columns={name: x[is_clear] for name, x in self.columns.items()})

    def within(self, start_s: float, stop_s: float, heading: Heading) -> "NewRows":
        """Keep the rows that lie wholly in a stretch, on a clock that begins with it."""
        inside = self.outside([(-np.inf, start_s), (stop_s + _ROUNDING_S, np.inf)]).columns
        moments = (mark.name for mark in (heading.start, *heading.marks))
        moved = {name: inside[name] - start_s for name in moments if name in inside}
        return replace(self, columns={**inside, **moved})


def _known(kind: type[Any], stored: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in stored.items() if key in kind.__dataclass_fields__}


@cache
def _row_type(begins: str, columns: tuple[Column, ...], marks: tuple[Mark, ...]) -> type[Any]:
    return make_dataclass(
        "Cycle",
        [
            ("time_s", float, column("s", begins)),
            ("duration_s", float, column("s", "How long the stretch that this row describes is")),
            *((x.name, float, column(x.unit or "", x.definition)) for x in columns),
            (VALID, bool, column("", "1 if this row's values can be used", False)),
            ("reason", str, column("", "Why the row is not valid; empty if it is", "")),
            *((x.name, float, column("s", x.definition)) for x in marks),
            (
                "edited",
                bool,
                column("", "1 if a user has edited it", False),
            ),
        ],
        frozen=True,
        kw_only=True,
    )
