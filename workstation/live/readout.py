"""The numbers to show for one moment, and whether they can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from workstation.model.edited.output import Output
from workstation.model.recording import Span
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.columns import VALID, usable
from workstation.model.results.heading import NOT_ANALYSED, Heading
from workstation.model.sheet import glance_text
from workstation.model.stretches import overlap_s
from workstation.model.table import Table
from workstation.sessions.tables.row_warnings import shortfall_text
from workstation.sessions.tables.values import pool
from workstation.sessions.timeline import Series, Timeline

MEASURING = "measuring"
_AVERAGED_S = 2.0
"""Digits that changed with every beat of a rat could not be read."""
_GRACE_S = 0.7
_CYCLES_AWAITED = 3
"""Counted from the start of the last good one: its own length, one odd one, and one under way."""
_SEARCHED_CYCLES = 5
"""Of the longest: for so long the last good numbers stay, greyed."""
_LONGEST_MEAN_S = 40.0
_JUST_AFTER_S = 1e-6


@dataclass(frozen=True)
class Readout:
    values: Mapping[str, float] = field(default_factory=dict)
    """By column; empty if there is nothing to show."""
    doubt: str = ""
    """Why the values are stale or absent; empty if they are current."""
    remark: str = ""
    """What else must be known, such as why there is no stroke volume beside the pressures."""

    def __getitem__(self, name: str) -> float:
        return self.values.get(name, math.nan)


def readout_at(
    output: Output, time_s: float, trouble: str = "", unjudged: str = NOT_ANALYSED
) -> Readout:
    """Pool an output's last two seconds of usable cycles. A `trouble` makes them stale at once.

    `unjudged` is the doubt for a moment that its analyser has not reached.
    """
    heading = output.heading
    recent = output.between(time_s - _SEARCHED_CYCLES * heading.longest_s, time_s)
    is_good = recent[heading.flags[-1]]
    objection = "" if not len(recent) or is_good[-1] else str(recent["reason"][-1])
    if not is_good.any():
        near_s = time_s - heading.lookahead_s - heading.lag_s, time_s + heading.longest_s
        silence = heading.absent if overlap_s(output.unedited.judged_s, near_s) else unjudged
        return Readout(doubt=trouble or objection or silence)
    good = recent.where(is_good)
    shown = good.between(good.times_s[-1] - _AVERAGED_S, time_s)
    values = {
        column.name: column.pool(usable(column, shown), shown["duration_s"])
        for column in (*heading.columns, *heading.details)
    }
    stale = (
        objection or f"no new {heading.cycle}" if _is_stale(heading, recent, good, time_s) else ""
    )
    remark = "" if shown[VALID].any() else str(shown["reason"][-1])
    return Readout(values, trouble or stale, remark)


def _is_stale(heading: Heading, recent: Table[Any], good: Table[Any], time_s: float) -> bool:
    """One odd cycle does not make numbers stale, and the next may be under way."""
    start_s = float(good.times_s[-1])
    length_s = float(good["duration_s"][-1])
    bad_s = heading.ends_s(recent)[-1] - start_s - length_s
    due_s = start_s + _CYCLES_AWAITED * length_s + heading.lag_s
    return bool(bad_s > length_s + _GRACE_S or time_s > due_s)


def readouts_at(timeline: Timeline, time_s: float) -> dict[str, Readout]:
    """The numbers of every output of a stored session, for the cycles under way at `time_s`."""
    found = {name: readout_at(x, time_s + _JUST_AFTER_S) for name, x in timeline.outputs.items()}
    return _no_estimate(timeline) | found


def readouts_over(timeline: Timeline, span_s: Span) -> dict[str, Readout]:
    """The numbers of every output, pooled over a stretch. Those that cover too little say so."""
    found = _no_estimate(timeline)
    for name, output in timeline.outputs.items():
        table = pool(timeline, output, [span_s], with_averages=False)
        values = {x.quantity.column.name: float(x.pooled.values[0]) for x in table.statistics}
        if not table.used[0]:
            found[name] = Readout(doubt=table.cycles.reasons[0])
        elif table.cycles.reasons[0]:
            found[name] = Readout(values, doubt=shortfall_text(table, 0))
        else:
            found[name] = Readout(values, remark=shortfall_text(table, 0))
    return found


def _no_estimate(timeline: Timeline) -> dict[str, Readout]:
    return {
        AORTIC_ESTIMATE: Readout(doubt="no aortic estimate" if timeline.outputs else NOT_ANALYSED)
    }


def caption_text(heading: Heading, now: Readout) -> str:
    """A channel's numbers in a few letters, such as "124/71 (88)" or "mean 37.2"."""
    known = {
        x.name: glance_text(now[x.name]) for x in heading.columns if math.isfinite(now[x.name])
    }
    low = "end_diastolic_mmhg" if "end_diastolic_mmhg" in known else "diastolic_mmhg"
    if "systolic_mmhg" in known and low in known:
        text = f"{now['systolic_mmhg']:.0f}/{now[low]:z.0f}"
        return f"{text} ({now['mean_mmhg']:.0f})" if "mean_mmhg" in known else text
    if "rr_s" in known:
        return f"{now['rate_bpm']:.0f} /min"
    first = heading.find("mean") or next((x for x in heading.columns if x.name in known), None)
    return f"{first.title} {known[first.name]}" if first and first.name in known else ""


def just_before(time_s: float) -> Span:
    """The stretch that a readout of this moment is the mean of."""
    return time_s - _AVERAGED_S, time_s


def mean_text(signal: Series, span_s: Span) -> str:
    """The mean of a channel that has no measurements; empty for a stretch too long to read now."""
    if span_s[1] - span_s[0] > _LONGEST_MEAN_S:
        return ""
    values = signal.between(*span_s)
    known = values[np.isfinite(values)]
    return f"mean {glance_text(float(known.mean()))}" if len(known) else ""
