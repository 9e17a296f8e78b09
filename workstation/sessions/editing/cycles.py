"""Finds the cycle, the heartbeat or the mark that a user points at, and the next flagged one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from workstation.model.annotations.cycle_edits import EVERY_TABLE, REJECTED
from workstation.model.edited.output import Output
from workstation.model.edited.reshaping import is_cycle
from workstation.model.edited.verdicts import moment_of, verdict_on
from workstation.model.recording import Span
from workstation.model.results.columns import Mark
from workstation.model.results.heading import HEARTBEAT
from workstation.sessions.timeline import Timeline

_ROUNDING_S = 0.003
"""A time that lies this little before a cycle's start, as a rounded one may, means that cycle."""
_SEARCHED_AT_ONCE = 5000
_SAME_MOMENT_S = 1e-6


@dataclass(frozen=True)
class Cycle:
    """One row of one output, with the edits made."""

    output: Output
    index: int
    row: Any
    span_s: Span

    @classmethod
    def numbered(cls, output: Output, index: int) -> "Cycle | None":
        if not 0 <= index < len(output):
            return None
        rows = output.rows(index, index + 1)
        span_s = float(rows.times_s[0]), float(output.heading.ends_s(rows)[0])
        return cls(output, index, rows.row(0), span_s)

    @property
    def start_s(self) -> float:
        return self.span_s[0]

    @property
    def is_usable(self) -> bool:
        """Whether any of its values is."""
        return any(getattr(self.row, flag) for flag in self.output.heading.flags)

    @property
    def marks_s(self) -> dict[Mark, float]:
        """Its start, and those other marks that it has."""
        heading = self.output.heading
        times_s = {mark: getattr(self.row, mark.name) for mark in (heading.start, *heading.marks)}
        return {mark: time_s for mark, time_s in times_s.items() if math.isfinite(time_s)}

    def neighbour(self, step: int) -> "Cycle | None":
        return Cycle.numbered(self.output, self.index + step)


def cycle_at(output: Output, time_s: float) -> Cycle | None:
    """Find the row that is under way at a moment."""
    cycle = Cycle.numbered(output, output.index_at(time_s + _ROUNDING_S) - 1)
    return cycle if cycle and time_s <= cycle.span_s[1] else None


def heartbeat_outputs(timeline: Timeline) -> list[Output]:
    """List the outputs that have a row for each heartbeat, with the aortic beats first."""
    outputs = [x for x in timeline.outputs.values() if x.heading.cycle == HEARTBEAT]
    return sorted(outputs, key=lambda output: output is not timeline.beats)


def heartbeat_at(timeline: Timeline, time_s: float) -> Cycle | None:
    """Find the heartbeat under way at a moment. It begins with its first sign in any channel."""
    outputs = heartbeat_outputs(timeline)
    found = (cycle_at(output, time_s) for output in outputs)
    cycles = [x for x in found if x and is_cycle(x.output.heading, x.row)]
    if not cycles:
        return None
    first = cycles[0]
    following = first.neighbour(1)
    if following and is_cycle(first.output.heading, following.row):
        signs = (x for x in same_heartbeat(timeline, following) if x.is_usable)
        if any(
            first.start_s < x.start_s <= time_s + _ROUNDING_S and _is_near(x, following, first)
            for x in signs
        ):
            return following
    return first


def _is_near(sign: Cycle, following: Cycle, before: Cycle) -> bool:
    """Say whether a row begins nearer to one heartbeat than to the one before."""
    return following.start_s - sign.start_s < sign.start_s - before.start_s


def same_heartbeat(timeline: Timeline, cycle: Cycle) -> Iterator[Cycle]:
    """Yield a heartbeat's row in each output that has one."""
    species = cycle.output.species
    edit = verdict_on(cycle.output.heading, cycle.span_s, species, REJECTED, EVERY_TABLE)
    for output in heartbeat_outputs(timeline):
        moment_s = moment_of(edit, output.heading, species)
        if found := cycle_at(output, moment_s - _ROUNDING_S):
            yield found


def nearest_mark(output: Output, time_s: float, name: str = "") -> tuple[Cycle, Mark] | None:
    """Find the mark that is nearest to a moment: any, or one with this name."""
    following = output.index_at(time_s)
    near = (Cycle.numbered(output, index) for index in (following - 1, following))
    marks = [
        (abs(mark_s - time_s), cycle, mark)
        for cycle in near
        if cycle and is_cycle(output.heading, cycle.row)
        for mark, mark_s in cycle.marks_s.items()
        if name in ("", mark.name)
    ]
    if not marks:
        return None
    distance_s, cycle, mark = min(marks, key=lambda each: each[0])
    return (cycle, mark) if distance_s <= output.heading.longest_s else None


def next_flagged(
    timeline: Timeline, time_s: float, direction: int, last: Cycle | None = None
) -> Cycle | None:
    """Find where the next flaw begins in any output, later (1) or earlier (-1).

    Rows that follow each other and are not valid count as one flaw. If the `last`
    one that was found is at this moment, those of other outputs at the same moment come first.
    """
    outputs = list(timeline.outputs.values())[::direction]
    names = [output.heading.name for output in outputs]
    passed = len(outputs)
    if last and last.start_s == time_s and last.output.heading.name in names:
        passed = names.index(last.output.heading.name) + 1
    found = (
        _next_flagged(
            output, time_s - direction * 2 * _SAME_MOMENT_S * (place >= passed), direction
        )
        for place, output in enumerate(outputs)
    )
    return min(filter(None, found), key=lambda x: direction * x.start_s, default=None)


def _next_flagged(output: Output, time_s: float, direction: int) -> Cycle | None:
    if direction > 0:
        firsts = range(output.index_at(time_s + _SAME_MOMENT_S), len(output), _SEARCHED_AT_ONCE)
        pieces = [(first, first + _SEARCHED_AT_ONCE) for first in firsts]
    else:
        stops = range(output.index_at(time_s - _SAME_MOMENT_S), 0, -_SEARCHED_AT_ONCE)
        pieces = [(max(stop - _SEARCHED_AT_ONCE, 0), stop) for stop in stops]
    for first, stop in pieces:
        reasons = output.rows(max(first - 1, 0), stop)["reason"]
        if not first:
            reasons = np.append("", reasons)
        begins = np.flatnonzero((reasons[1:] != "") & (reasons[:-1] == ""))
        if len(begins):
            return Cycle.numbered(output, first + int(begins[::direction][0]))
    return None
