"""Gives an output's rows with the cycles that users have added, removed or moved."""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from workstation.model.annotations.cycle_edits import ADDED, MOVED, REMOVED, CycleEdit
from workstation.model.annotations.kinds import GAP
from workstation.model.edited.verdicts import void, vouch_for
from workstation.model.results.collector import RowSource
from workstation.model.results.heading import ENDLESS, NO_NEXT_CYCLE, TOUCHING, Heading
from workstation.model.stretches import merged
from workstation.model.table import Table

_ROWS_AROUND = 3
"""To each side of an edit: enough for the cycles that it shortens, and one to take a scale from."""
_REACH = 0.25
"""Of a cycle's length: how near an edit its start must be, in whichever analysis."""


@dataclass(eq=False)
class Reshaped:
    """A cycle whose ends or marks are a user's, and which must be measured again."""

    start_s: float
    end_s: float
    """NaN if it has none."""
    found: Any
    """Its row as the analyser gave it; None for a cycle that was added."""
    marks_s: dict[str, float] = field(default_factory=dict)
    """Those that the user has placed, other than its start."""
    is_changed: bool = False
    is_edited: bool = False
    """Whether an edit is its own, and not only its neighbour's."""


MeasureAgain = Callable[[Heading, Reshaped, Table[Any]], Mapping[str, Any] | None]
"""Gives a cycle's values and marks, given the rows around it; None if it touches a gap.

With a `reason`, it says that what the user has marked does not look like a cycle.
"""


@dataclass(frozen=True)
class _Patch:
    first: int
    stop: int
    rows: Table[Any]
    """They stand in place of the analyser's rows from `first` up to `stop`."""


class ReshapedRows:
    """An output's rows with its added and moved cycles. It is a `RowSource`."""

    def __init__(
        self, source: RowSource, heading: Heading, edits: Sequence[CycleEdit], again: MeasureAgain
    ) -> None:
        self._source = source
        self._patches = []
        places = [source.index_at(edit.time_s) for edit in edits]
        for low, high in merged((x - _ROWS_AROUND, x + _ROWS_AROUND) for x in places):
            own = [edit for edit, x in zip(edits, places, strict=True) if low <= x <= high]
            first = max(int(low), 0)
            stop = min(int(high), len(source))
            found = source.rows(slice(first, stop))
            self._patches.append(_Patch(first, stop, _reshaped(heading, found, own, again)))

    def __len__(self) -> int:
        return len(self._source) + sum(len(x.rows) - (x.stop - x.first) for x in self._patches)

    def index_at(self, time_s: float) -> int:
        found = index = self._source.index_at(time_s)
        for patch in self._patches:
            index -= min(max(found - patch.first, 0), patch.stop - patch.first)
            index += int(np.searchsorted(patch.rows.times_s, time_s))
        return index

    def rows(self, span: slice, names: Container[str] | None = None) -> Table[Any]:
        start, stop, step = span.indices(len(self))
        rows = self._source.rows(slice(0), names)
        place = 0
        for part in self._parts():
            low = max(start - place, (start - place) % step)
            high = min(stop - place, len(part))
            place += len(part)
            if low >= high:
                continue
            if isinstance(part, range):
                own = self._source.rows(slice(part.start + low, part.start + high, step), names)
            else:
                own = part.where(slice(low, high, step))
            rows.extend_columns(own.columns())
        return rows

    def _parts(self) -> Iterator[range | Table[Any]]:
        """Yield in turn the ranges of the analyser's rows that stay, and the patches' rows."""
        first = 0
        for patch in self._patches:
            yield range(first, patch.first)
            yield patch.rows
            first = patch.stop
        yield range(first, len(self._source))


def _reshaped(
    heading: Heading, found: Table[Any], edits: Sequence[CycleEdit], again: MeasureAgain
) -> Table[Any]:
    starts_s = found.times_s.tolist()
    cycles = [Reshaped(t, t + row.duration_s, row) for t, row in zip(starts_s, found, strict=True)]
    removals = [_cycle_of(edit, cycles) for edit in edits if edit.action == REMOVED]
    for removed in filter(None, removals):
        _remove(cycles, removed)
    for edit in edits:
        if edit.action == ADDED:
            _add(heading, cycles, edit.time_s)
    moves = [(edit, _cycle_of(edit, cycles)) for edit in edits if edit.action == MOVED]
    for edit, cycle in moves:
        if cycle:
            _move(heading, cycles, cycle, edit)
    rows = [_row_of(heading, cycle, found, again) for cycle in cycles]
    return Table(heading.row_type, rows)


def is_cycle(heading: Heading, row: Any) -> bool:
    """Tell a cycle from a row that only says why its stretch has none."""
    return bool(row.valid) or any(math.isfinite(getattr(row, x.name)) for x in heading.columns)


def _is_cycle(heading: Heading, cycle: Reshaped) -> bool:
    return cycle.found is None or is_cycle(heading, cycle.found)


def _add(heading: Heading, cycles: list[Reshaped], time_s: float) -> None:
    """Begin a cycle, which runs to the next. The one under way then ends."""
    real = [cycle for cycle in cycles if _is_cycle(heading, cycle)]
    lengths_s = np.diff([cycle.start_s for cycle in real])
    reach_s = TOUCHING * float(lengths_s.min(initial=heading.longest_s))
    if any(abs(cycle.start_s - time_s) < reach_s for cycle in real):
        return  # a later analysis has found it
    end_s = min((cycle.start_s for cycle in real if cycle.start_s > time_s), default=math.inf)
    if end_s - time_s < heading.longest_s:
        cycles[:] = [cycle for cycle in cycles if not time_s <= cycle.start_s < end_s]
    else:
        end_s = math.nan
    place = sum(cycle.start_s < time_s for cycle in cycles)
    if place:
        _end_at(heading, cycles[place - 1], time_s)
    cycles.insert(place, Reshaped(time_s, end_s, None, is_changed=True, is_edited=True))


def _remove(cycles: list[Reshaped], cycle: Reshaped) -> None:
    """Join a cycle to the one before."""
    if cycle not in cycles[1:]:
        return
    before = cycles[cycles.index(cycle) - 1]
    before.end_s = cycle.end_s
    before.is_changed = True
    before.is_edited = True
    cycles.remove(cycle)


def _end_at(heading: Heading, cycle: Reshaped, time_s: float) -> None:
    """End a cycle where the next now begins, unless it had ended before."""
    is_open = math.isnan(cycle.end_s) and time_s - cycle.start_s < heading.longest_s
    if is_open or cycle.end_s > time_s:
        cycle.end_s = time_s
        cycle.is_changed = True


def _cycle_of(edit: CycleEdit, cycles: Sequence[Reshaped]) -> Reshaped | None:
    """Find the cycle that began where a moved one did."""
    nearest = min(cycles, key=lambda cycle: abs(cycle.start_s - edit.time_s), default=None)
    if not nearest or nearest.start_s == edit.time_s:
        return nearest
    reach_s = _REACH * (nearest.end_s - nearest.start_s)
    return nearest if abs(nearest.start_s - edit.time_s) < reach_s else None


def _move(heading: Heading, cycles: list[Reshaped], cycle: Reshaped, edit: CycleEdit) -> None:
    place = cycles.index(cycle)
    before = cycles[place - 1] if place else None
    if edit.mark != heading.start.name:
        cycle.marks_s[edit.mark] = edit.to_s
    elif edit.to_s >= cycle.end_s or (before and edit.to_s <= before.start_s):
        return  # another analysis has other cycles here
    else:
        if before:
            slack_s = TOUCHING * (before.end_s - before.start_s)
            if abs(before.end_s - cycle.start_s) < slack_s:
                before.end_s = math.nan
            _end_at(heading, before, edit.to_s)
        cycle.start_s = edit.to_s
    cycle.is_changed = True
    cycle.is_edited = True


def _row_of(heading: Heading, cycle: Reshaped, around: Table[Any], again: MeasureAgain) -> Any:
    """Make a cycle's row. No value of the old one stays, but those that `again` gives back."""
    if not cycle.is_changed:
        return cycle.found
    values = again(heading, cycle, around) if _is_cycle(heading, cycle) else {}
    known = {heading.start.name: cycle.start_s, "duration_s": cycle.end_s - cycle.start_s}
    row = heading.row_type(**{**(values or {}), **cycle.marks_s, **known}, edited=cycle.is_edited)
    rows = Table(heading.row_type, [row])
    if math.isnan(cycle.end_s):
        void(heading, rows, 0, NO_NEXT_CYCLE)
    elif values is None:
        void(heading, rows, 0, GAP)
    elif row.reason:
        void(heading, rows, 0, row.reason)
    elif cycle.found is None or cycle.found.reason in ENDLESS:
        vouch_for(heading, rows)
    else:
        for name in (*heading.flags, "reason"):
            rows[name][0] = getattr(cycle.found, name)
        heading.limit_flags(rows)
    return rows.row(0)
