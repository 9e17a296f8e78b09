"""Makes the edits of single cycles, and refuses those that cannot be."""

import math
from dataclasses import replace

from workstation.model.annotations.audit import Change
from workstation.model.annotations.cycle_edits import (
    ADDED,
    EVERY_TABLE,
    MOVED,
    REJECTED,
    REMOVED,
    RESTORED,
    CycleEdit,
)
from workstation.model.annotations.kinds import EXCLUDED
from workstation.model.annotations.notes import Edit
from workstation.model.edited.output import Output
from workstation.model.edited.reshaping import is_cycle
from workstation.model.edited.verdicts import can_be_valid, verdict_on
from workstation.model.errors import WorkstationError
from workstation.model.results.columns import Mark
from workstation.model.results.heading import HEARTBEAT
from workstation.sessions.editing.cycles import Cycle, nearest_mark, same_heartbeat
from workstation.sessions.timeline import Timeline

_ROOM_S = 0.001
_CLOSEST = 0.5
"""Of the species' shortest beat: how near to another a cycle may be added."""


def rejection(timeline: Timeline, cycle: Cycle, *, everywhere: bool) -> Edit | None:
    """Reject a cycle, and with `everywhere` its heartbeat in every table. None if that is so."""
    everywhere &= cycle.output.heading.cycle == HEARTBEAT
    new = _verdict(cycle, REJECTED, everywhere=everywhere)
    reached = list(same_heartbeat(timeline, cycle)) if everywhere else [cycle]
    restorations = _distinct([x for each in reached for x in _verdicts(each, RESTORED)])
    if not restorations and any(x.table == new.table for x in _verdicts(cycle, REJECTED)):
        return None
    what = "the heartbeat" if everywhere else _named(cycle)
    return _edit(restorations, (new,), f"Rejected {what}", cycle.start_s)


def restoration(cycle: Cycle, *, everywhere: bool) -> Edit:
    """Take back a cycle's rejection, or else overrule its analyser, which had flagged it."""
    _require_current(cycle.output)
    if cycle.row.reason == EXCLUDED:
        raise WorkstationError("It lies in an excluded stretch. Double-click that to remove it.")
    rejections = _verdicts(cycle, REJECTED)
    lifted = tuple(x for x in rejections if everywhere or x.table != EVERY_TABLE)
    if rejections and len(lifted) == len(rejections):
        is_heartbeat = any(x.table == EVERY_TABLE for x in lifted)
        what = "the heartbeat" if is_heartbeat else _named(cycle)
        return _edit(lifted, (), f"Restored {what}", cycle.start_s)
    if not can_be_valid(cycle.output.heading, cycle.output.rows(cycle.index, cycle.index + 1))[0]:
        raise WorkstationError(
            f"This has no end or no values ({cycle.row.reason}), so it cannot be made valid."
        )
    new = _verdict(cycle, RESTORED, everywhere=False)
    return _edit(lifted, (new,), f"Restored {_named(cycle)}", cycle.start_s)


def addition(output: Output, time_s: float) -> Edit:
    """Begin a cycle that the analyser missed."""
    _require_marks(output)
    heading = output.heading
    if not output.has_judged(time_s):
        raise WorkstationError(f"{heading.title} has not been analysed there.")
    near = nearest_mark(output, time_s, heading.start.name)
    if near and abs(near[0].start_s - time_s) < _CLOSEST * output.species.shortest_beat_s:
        raise WorkstationError(
            f"A {heading.cycle} begins there already. Move its {heading.start.title}."
        )
    new = CycleEdit(time_s=time_s, action=ADDED, table=heading.owner)
    return _edit((), (new,), f"Added a {heading.cycle} to {heading.title}", time_s)


def removal(cycle: Cycle) -> Edit:
    """Take away a false start, which joins its cycle to the one before."""
    _require_marks(cycle.output)
    heading = cycle.output.heading
    what = f"Removed {_named(cycle)}"
    own = tuple(_reshapings(cycle))
    if any(edit.action == ADDED for edit in own):
        return _edit(own, (), what, cycle.start_s)
    before = cycle.neighbour(-1)
    if not (before and is_cycle(heading, before.row)) or (
        cycle.span_s[1] - before.start_s > heading.longest_s
    ):
        raise WorkstationError(
            f"It cannot be joined to a {heading.cycle} before it. Reject it instead."
        )
    new = CycleEdit(time_s=_found_start_s(cycle), action=REMOVED, table=heading.owner)
    verdicts = cycle.output.verdicts.on(cycle.span_s)
    return _edit((*own, *(x for x in verdicts if x.table)), (new,), what, cycle.start_s)


def move(cycle: Cycle, mark: Mark, time_s: float) -> Edit:
    """Move one of a cycle's marks, or give it one that it lacks."""
    _require_marks(cycle.output)
    heading = cycle.output.heading
    if not is_cycle(heading, cycle.row):
        raise WorkstationError(f"There is no {heading.cycle} here ({cycle.row.reason}).")
    low_s, high_s = _room_for(cycle, mark)
    if not low_s < time_s < high_s:
        raise WorkstationError(
            f"This {mark.title} must lie between {low_s:.3f} and {high_s:.3f} s."
        )
    old = tuple(x for x in _reshapings(cycle) if x.mark == mark.name)
    new = CycleEdit(time_s=_found_start_s(cycle), action=MOVED, table=heading.name)
    was_s = getattr(cycle.row, mark.name)
    origin = f" from {was_s:.3f} s" if math.isfinite(was_s) else ""
    what = f"Moved the {mark.title}{origin} to {time_s:.3f} s, of {_named(cycle)}"
    return _edit(old, (replace(new, mark=mark.name, to_s=time_s),), what, cycle.start_s)


def withdrawal(cycle: Cycle) -> Edit:
    """Take back all that was done to a cycle. One that was added goes."""
    start_s, end_s = cycle.span_s
    joined = (x for x in cycle.output.reshapings if x.action == REMOVED)
    edits = (
        *_reshapings(cycle),
        *(edit for edit in joined if start_s < edit.time_s < end_s),
        *cycle.output.verdicts.on(cycle.span_s),
    )
    if not edits:
        raise WorkstationError(f"Nothing was done to {_named(cycle)}.")
    return _edit(edits, (), f"Took back the edits of {_named(cycle)}", cycle.start_s)


def _room_for(cycle: Cycle, mark: Mark) -> tuple[float, float]:
    """Find the limits within which a mark keeps its order among its neighbours."""
    heading = cycle.output.heading
    marks_s = {x.name: time_s for x, time_s in cycle.marks_s.items()}
    end_s = cycle.start_s + cycle.row.duration_s
    if math.isnan(end_s):
        end_s = cycle.start_s + heading.longest_s
    if mark != heading.start:
        ends_s = [
            marks_s[x.name] for x in heading.marks if x.since == mark.name and x.name in marks_s
        ]
        return marks_s.get(mark.since, cycle.start_s), min([end_s, *ends_s])
    before = cycle.neighbour(-1)
    earliest_s = max(cycle.start_s - heading.longest_s, min(cycle.start_s - _ROOM_S, 0.0))
    earlier_s = [earliest_s, *(before.marks_s.values() if before else ())]
    later_s = [time_s for time_s in marks_s.values() if time_s > cycle.start_s]
    return max(x for x in earlier_s if x < cycle.start_s), min([end_s, *later_s])


def _found_start_s(cycle: Cycle) -> float:
    """Find when a cycle began before any move, which is how its edits know it."""
    start = cycle.output.heading.start.name
    moves = (x for x in cycle.output.reshapings if x.mark == start and x.to_s == cycle.start_s)
    return next((edit.time_s for edit in moves), cycle.start_s)


def _reshapings(cycle: Cycle) -> list[CycleEdit]:
    found_s = _found_start_s(cycle)
    reach_s = _CLOSEST * cycle.output.species.shortest_beat_s
    near = (edit for edit in cycle.output.reshapings if abs(edit.time_s - found_s) < reach_s)
    return [edit for edit in near if edit.action != REMOVED]


def _verdict(cycle: Cycle, action: str, *, everywhere: bool) -> CycleEdit:
    heading = cycle.output.heading
    table = EVERY_TABLE if everywhere else heading.owner
    return verdict_on(heading, cycle.span_s, cycle.output.species, action, table)


def _verdicts(cycle: Cycle, action: str) -> list[CycleEdit]:
    return [edit for edit in cycle.output.verdicts.on(cycle.span_s) if edit.action == action]


def _distinct(edits: list[CycleEdit]) -> tuple[CycleEdit, ...]:
    return tuple({repr(edit): edit for edit in edits}.values())


def _require_current(output: Output) -> None:
    if output.is_stale:
        raise WorkstationError(f"{output.heading.title} is out of date. Analyse again first.")


def _require_marks(output: Output) -> None:
    _require_current(output)
    if not output.heading.has_marks:
        raise WorkstationError(f"{output.heading.title} has a row for each second, and no marks.")


def _named(cycle: Cycle) -> str:
    heading = cycle.output.heading
    return f"the {heading.cycle} of {heading.title}"


def _edit(
    removed: tuple[CycleEdit, ...], added: tuple[CycleEdit, ...], what: str, time_s: float
) -> Edit:
    return Edit(removed, added, Change.now(f"{what} at {time_s:.3f} s", time_s))
