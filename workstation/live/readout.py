"""The numbers to show for one moment, and whether they can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.beat import Beat, known
from workstation.model.channel import ARTERIAL_SITES
from workstation.model.species import LONGEST_BEAT_S
from workstation.model.table import Table
from workstation.sessions.timeline import Series

_AVERAGED_S = 2.0
"""Digits that changed with every beat of a rat could not be read."""
_GRACE_S = 0.7


@dataclass(frozen=True)
class Readout:
    values: Mapping[str, float] = field(default_factory=dict)
    """By `Beat` field; empty if there is nothing to show."""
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


def line_reading(signal: Series, beats: Table[Beat], time_s: float) -> str:
    """A channel's own systolic/diastolic (mean) over the last beats, or else its mean."""
    channel = signal.channel
    recent = beats.between(time_s - _AVERAGED_S - LONGEST_BEAT_S, time_s)
    recent = recent.where(recent["pressure_valid"])
    if len(recent):
        recent = recent.between(recent["onset_s"][-1] - _AVERAGED_S, time_s)
        spans = zip(recent["onset_s"], recent["onset_s"] + recent["duration_s"], strict=True)
        parts = [part for span in spans if len(part := signal.between(*span))]
    else:
        parts = [signal.between(time_s - _AVERAGED_S, time_s)]
    mean = _mean(np.concatenate([np.empty(0), *parts]))
    if math.isnan(mean):
        return ""
    if not len(recent) or channel.site not in ARTERIAL_SITES:
        has_tenths = channel.mmhg_per_unit == 1 or 1 <= abs(mean) < 1e5
        return f"mean {mean:z.1f}" if has_tenths else f"mean {mean:.3g}"
    top, bottom = (_mean(np.array([f(part) for part in parts])) for f in (np.max, np.min))
    form = ".0f" if channel.mmhg_per_unit and channel.mmhg_per_unit <= 1 else ".3g"
    return f"{top:{form}}/{bottom:{form}} ({mean:{form}})"


def _mean(values: FloatArray) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else math.nan
