"""The numbers to show for one moment, and whether they can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.recording import Span
from workstation.model.results.beat import Beat, known
from workstation.model.results.outputs import Heading, MeasuredTable
from workstation.model.sheet import glance_text
from workstation.model.table import Table
from workstation.sessions.tables.quantities import AORTIC, quantities_of, rows_of, used_of
from workstation.sessions.timeline import Series, Timeline

MEASURING = "measuring"
_AVERAGED_S = 2.0
"""Digits that changed with every beat of a rat could not be read."""
_GRACE_S = 0.7
_MEASURING_S, _SEARCHED_S = 2.0, 40.0


@dataclass(frozen=True)
class Readout:
    values: Mapping[str, float] = field(default_factory=dict)
    """By column; empty if there is nothing to show."""
    doubt: str = ""
    """Why the values are stale or absent; empty if they are current."""
    remark: str = ""
    """Why there is no ejection or stroke volume, while rate and pressures are current."""

    def __getitem__(self, name: str) -> float:
        return self.values.get(name, math.nan)


def readout_at(beats: Table[Beat], time_s: float, trouble: str = "") -> Readout:
    """Means over the last two seconds of usable beats. A `trouble` makes them stale at once."""
    recent = beats.between(time_s - 10, time_s)
    good = recent.where(recent["pressure_valid"])
    last_objection = next((reason for reason in recent["reason"][::-1] if reason), "")
    if not len(good):
        return Readout(doubt=trouble or last_objection or "no beats")
    newest = good.row(len(good) - 1)
    shown = good.between(newest.onset_s - _AVERAGED_S, time_s)
    values = {
        item.name: _mean(known(shown, item.name)) for item in shown.fields if item.type is float
    }
    values["rate_bpm"] = 60 / values["duration_s"]
    values["mean_mmhg"] = _mean(shown["mean_mmhg"] * shown["duration_s"]) / values["duration_s"]
    values["cardiac_output"] = values["stroke_volume"] * values["rate_bpm"]
    is_stale = time_s > newest.onset_s + 3 * newest.duration_s + _GRACE_S
    ended_badly = not recent["pressure_valid"][-1]
    stale_because = (last_objection if ended_badly else "no new beat") if is_stale else ""
    return Readout(values, trouble or stale_because, "" if shown["valid"].any() else newest.reason)


def measured_readout(table: MeasuredTable, time_s: float, trouble: str = "") -> Readout:
    """Pool a channel's last two seconds of valid cycles, as of `time_s`."""
    recent = table.between(time_s - _SEARCHED_S, time_s)
    good = recent.where(recent["valid"])
    objection = str(recent["reason"][-1]) if len(recent) else ""
    if not len(good):
        return Readout(doubt=trouble or objection or MEASURING)
    start_s, length_s = float(good["time_s"][-1]), float(good["duration_s"][-1])
    shown = good.between(start_s - _AVERAGED_S, time_s)
    values = {x.name: x.pool(shown[x.name], shown["duration_s"]) for x in table.heading.columns}
    # One odd cycle does not make the numbers stale, and the next may be under way.
    bad_s = recent["time_s"][-1] + recent["duration_s"][-1] - start_s - length_s
    is_stale = bad_s > length_s + _GRACE_S or time_s > start_s + 3 * length_s + _MEASURING_S
    return Readout(values, trouble or ((objection or "no new cycle") if is_stale else ""))


def readouts_at(timeline: Timeline, time_s: float) -> dict[str, Readout]:
    """The numbers of every table of a stored session, for the cycles under way at `time_s`."""
    time_s += 1e-6
    aortic = Readout(doubt="no aortic estimate" if timeline.measured else "not analysed")
    if timeline.trace:
        aortic = readout_at(timeline.beats_between(time_s - 10, time_s), time_s)
    return {
        AORTIC: aortic,
        **{name: measured_readout(x, time_s) for name, x in timeline.measured.items()},
    }


def readouts_over(timeline: Timeline, span_s: Span) -> dict[str, Readout]:
    """The numbers of every table, pooled over a stretch."""
    found = {AORTIC: Readout(doubt="no aortic estimate" if timeline.measured else "not analysed")}
    for table, quantities in quantities_of(timeline).items():
        rows = rows_of(timeline, table, *span_s)
        values = {x.column.name: x.pooled(rows) for x in quantities}
        found[table] = Readout(values) if used_of(rows) else Readout(doubt="no valid cycle in it")
    return found


def caption_text(heading: Heading, now: Readout) -> str:
    """A channel's numbers in a few letters, such as "124/71 (88)" or "mean 37.2"."""
    known = {
        x.name: glance_text(now[x.name]) for x in heading.columns if math.isfinite(now[x.name])
    }
    if "systolic_mmhg" in known:
        low = "end_diastolic_mmhg" if "end_diastolic_mmhg" in known else "diastolic_mmhg"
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
    if span_s[1] - span_s[0] > _SEARCHED_S:
        return ""
    mean = _mean(signal.between(*span_s))
    return f"mean {glance_text(mean)}" if math.isfinite(mean) else ""


def _mean(values: FloatArray) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan
