"""Measures an aortic beat again on its stored trace, after a user has added it or moved a mark."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from workstation.dsp import beat_shape
from workstation.dsp.beat_shape import LEAD
from workstation.model.arrays import FloatArray
from workstation.model.edited.reshaping import Reshaped
from workstation.model.recording import Samples
from workstation.model.results.analysis import Provenance
from workstation.model.results.beat import Beat
from workstation.model.results.beat_heading import NOTCH
from workstation.model.species import Species
from workstation.model.table import Table

_FEWEST_SAMPLES = 4
_EARLIEST_NOTCH = 2
_LEAST_PULSE_MMHG = 2.0


class BeatsAgain:
    """Stroke volume needs its plugin, so it is scaled by the area of systole above diastole."""

    def __init__(self, made: Provenance, trace: Samples, species: Species) -> None:
        self._made = made
        self._trace = trace
        self._species = species

    def measure(self, cycle: Reshaped, around: Table[Beat]) -> dict[str, Any] | None:
        """Give a beat's values and its notch; None if the trace has a gap there."""
        was: Beat | None = cycle.found
        values: dict[str, Any] = (
            {k: x for k, x in asdict(was).items() if isinstance(x, float)} if was else {}
        )
        duration_s = cycle.end_s - cycle.start_s
        if math.isnan(duration_s):
            return values
        samples = self._between(cycle.start_s - LEAD / self._made.rate_hz, cycle.end_s)
        if len(samples) < LEAD + _FEWEST_SAMPLES or np.isnan(samples[LEAD:]).any():
            return None
        model = was or _nearest_valid(around, cycle.start_s)
        notch_s = self._notch_s(cycle, model)
        values |= self._shape(samples, notch_s - cycle.start_s)
        values |= {NOTCH.name: notch_s, "ejection_s": notch_s - cycle.start_s}
        values["rate_bpm"] = 60 / duration_s
        if model and (cycle.start_s, notch_s) != (model.onset_s, model.notch_s):
            scale = self._area(cycle.start_s, notch_s) / self._area(model.onset_s, model.notch_s)
            values["stroke_volume_au"] = model.stroke_volume_au * scale
            values["ejection_error_s"] = math.nan
        if was:
            values["arrival_s"] = was.arrival_s + was.onset_s - cycle.start_s
        if values["pulse_mmhg"] < _LEAST_PULSE_MMHG:
            values["reason"] = "it does not rise from its start"
        return values

    def _notch_s(self, cycle: Reshaped, model: Beat | None) -> float:
        """Keep a notch that is still within its beat. An added beat ejects like its neighbour."""
        if NOTCH.name in cycle.marks_s:
            notch_s = cycle.marks_s[NOTCH.name]
        elif cycle.found:
            notch_s = cycle.found.notch_s
        else:
            usual_s = self._species.typical_ejection_s(cycle.end_s - cycle.start_s)
            notch_s = cycle.start_s + (model.ejection_s if model else usual_s)
        return notch_s if cycle.start_s < notch_s < cycle.end_s else math.nan

    def _shape(self, samples: FloatArray, ejection_s: float) -> dict[str, float]:
        firsts = np.array([LEAD])
        counts = np.array([len(samples) - LEAD])
        found = beat_shape.pressures(samples, firsts, counts, self._made.rate_hz)
        pulses = found["pulse_mmhg"]
        if math.isfinite(ejection_s) and pulses[0] > 0:
            notches = np.rint([ejection_s * self._made.rate_hz]).astype(np.intp)
            notches = notches.clip(_EARLIEST_NOTCH, counts - 1)
            found |= beat_shape.waves(samples, firsts, counts, notches, pulses)
        else:
            found |= dict.fromkeys(("augmentation_percent", "reflection"), np.array([math.nan]))
        return {name: float(column[0]) for name, column in found.items()}

    def _area(self, onset_s: float, notch_s: float) -> float:
        """Add up systole above the trough before it, which an onset on the upstroke lies above."""
        samples = self._between(onset_s - LEAD / self._made.rate_hz, notch_s)
        if len(samples) <= LEAD or np.isnan(samples[LEAD:]).any():
            return math.nan
        systole = samples[LEAD:]
        trough = np.nanmin(samples[: LEAD + int(systole.argmax()) + 1])
        area = float(np.maximum(systole - trough, 0).sum())
        return area if area > 0 else math.nan

    def _between(self, start_s: float, stop_s: float) -> FloatArray:
        """Read the trace: NaN before it begins, and empty if there is no end."""
        if not stop_s > start_s:
            return np.empty(0)
        start, stop = (
            round((t - self._made.start_s) * self._made.rate_hz) for t in (start_s, stop_s)
        )
        before = np.full(max(-start, 0), np.nan)
        return np.append(before, self._trace[max(start, 0) : max(stop, 0)])


def _nearest_valid(beats: Table[Beat], time_s: float) -> Beat | None:
    valid = beats.where(beats["valid"])
    return min(valid, key=lambda beat: abs(beat.onset_s - time_s), default=None)
