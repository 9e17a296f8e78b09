"""Finds the rows that users have rejected or restored, in whichever table they pointed."""

import math
from typing import Any

import numpy as np

from workstation.model.annotations.cycle_edits import EVERY_TABLE, REJECTED, RESTORED, CycleEdit
from workstation.model.arrays import FloatArray
from workstation.model.results.heading import ENDLESS, HEARTBEAT, Heading
from workstation.model.species import Species
from workstation.model.table import Table

_AFTER_THE_VALVE_S = {
    "ecg": -0.07,
    "lv": -0.05,
    "rv": -0.05,
    "aortic": 0.0,
    "flow": 0.0,
    "pulmonary": 0.0,
    "carotid": 0.03,
    "brachial": 0.06,
    "femoral": 0.08,
    "peripheral": 0.08,
    "radial": 0.09,
}
"""For a human: about how long after the aortic valve opens a heartbeat's row begins at a site."""
_ELSEWHERE_S = 0.05
_LEAD = 0.4
"""Of a beat. Its row at another site is the one under way this far on, so that lag may be off."""


def lag_s(heading: Heading, species: Species) -> float:
    """About how long after the aortic valve opens this output's row of that heartbeat begins."""
    return _AFTER_THE_VALVE_S.get(heading.site, _ELSEWHERE_S) * species.time_scale


def verdict_on(
    heading: Heading, span_s: tuple[float, float], species: Species, action: str, table: str
) -> CycleEdit:
    """Make the edit that rejects or restores the row of `span_s`, in `table` or in every one."""
    start_s, end_s = span_s
    time_s = start_s
    if table == EVERY_TABLE:
        time_s -= lag_s(heading, species)
    lead_s = _LEAD * min(end_s - start_s, species.resting_beat_s)
    return CycleEdit(time_s=time_s, action=action, table=table, lead_s=lead_s)


def moment_of(edit: CycleEdit, heading: Heading, species: Species) -> float:
    """Find a moment within the row of this output that a verdict is on; NaN if it is on none."""
    if edit.action not in (REJECTED, RESTORED):
        return math.nan
    # The edits of earlier releases have no lead.
    lead_s = species.shortest_beat_s / 2 if math.isnan(edit.lead_s) else edit.lead_s
    if edit.table == EVERY_TABLE and heading.cycle == HEARTBEAT:
        return edit.time_s + lag_s(heading, species) + lead_s
    if edit.table in (heading.name, heading.channel):
        return edit.time_s + lead_s
    return math.nan


def rows_at(starts_s: FloatArray, ends_s: FloatArray, moments_s: FloatArray) -> np.ndarray:
    """Find the index of the row that is under way at each moment, or -1."""
    if not len(starts_s):
        return np.full(len(moments_s), -1)
    places = np.searchsorted(starts_s, moments_s, "right") - 1
    return np.where((places >= 0) & (moments_s <= ends_s[places]), places, -1)


def can_be_valid(heading: Heading, rows: Table[Any]) -> np.ndarray:
    """Say of each row whether it is a whole cycle with values, which a user may then vouch for."""
    is_whole = np.isfinite(rows["duration_s"]) & ~np.isin(rows["reason"], ENDLESS)
    has_value = np.isfinite([rows[x.name] for x in heading.columns]).any(axis=0)
    return np.asarray(is_whole & has_value)


class Verdicts:
    """The verdicts on one output. One on a channel overrules one on the whole heartbeat."""

    def __init__(self, edits: Table[CycleEdit], heading: Heading, species: Species) -> None:
        self._heading = heading
        found = [(edit, moment_of(edit, heading, species)) for edit in edits]
        found = [(edit, moment_s) for edit, moment_s in found if math.isfinite(moment_s)]
        found.sort(key=lambda each: each[0].table != EVERY_TABLE)
        self._edits = [edit for edit, _ in found]
        self._moments_s = np.array([moment_s for _, moment_s in found])

    def __bool__(self) -> bool:
        return bool(self._edits)

    def on(self, span_s: tuple[float, float]) -> list[CycleEdit]:
        """List those on the row of this stretch."""
        is_inside = (self._moments_s >= span_s[0]) & (self._moments_s < span_s[1])
        return [self._edits[number] for number in np.flatnonzero(is_inside)]

    def apply(self, rows: Table[Any], ends_s: FloatArray) -> None:
        places = rows_at(rows.times_s, ends_s, self._moments_s)
        for number in np.flatnonzero(places >= 0).tolist():
            row = rows.where(slice(places[number], places[number] + 1))
            row["edited"][:] = True
            if self._edits[number].action == REJECTED:
                void(self._heading, row, slice(None), REJECTED)
            elif can_be_valid(self._heading, row)[0]:
                vouch_for(self._heading, row)


def void(heading: Heading, rows: Table[Any], chosen: Any, reason: str) -> None:
    """Make some rows not valid."""
    for flag in heading.flags:
        rows[flag][chosen] = False
    rows["reason"][chosen] = reason


def vouch_for(heading: Heading, rows: Table[Any]) -> None:
    """Make rows as valid as they can be."""
    for flag in heading.flags:
        rows[flag][:] = True
    rows["reason"][:] = ""
    heading.limit_flags(rows)
