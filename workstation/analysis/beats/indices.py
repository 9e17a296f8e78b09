"""What is derived from a valid beat and its neighbours. `Beat` holds each definition."""

import math
from collections import deque
from dataclasses import replace
from functools import lru_cache

import numpy as np

from workstation.dsp.beat_shape import waves
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.beat import Beat
from workstation.model.species import Species

_POOLED_BEATS = 10
_SMALLEST_FALL = 0.3  # of the pulse: less, and diastole is a reflected wave and not a decay
_IRREGULAR = 0.15


class Indices:
    def __init__(self, trace: Tape, species: Species, start_s: float) -> None:
        self._trace = trace
        self._rate_hz = species.analysis_rate_hz
        self._start_s = start_s
        self._breath_s = max(7.0 * species.time_scale, 2.5)
        self._decays: deque[tuple[float, float, float]] = deque(maxlen=_POOLED_BEATS)
        self._unbroken: deque[Beat] = deque()

    def added_to(self, beat: Beat) -> Beat:
        if not beat.valid:
            self._unbroken.clear()
            self._decays.clear()
            return beat
        first = round((beat.onset_s - self._start_s) * self._rate_hz)
        pressure = self._trace.read(first, first + int(beat.duration_s * self._rate_hz))
        notch = round(beat.ejection_s * self._rate_hz)
        ppv, svv = self._variations(beat)
        return replace(
            beat,
            time_constant_s=self._time_constant_s(pressure[notch:], beat.pulse_mmhg),
            ppv_percent=ppv,
            svv_percent=svv,
            **waves(pressure, notch, beat.pulse_mmhg),
        )

    def _time_constant_s(self, diastole: FloatArray, pulse_mmhg: float) -> float:
        if len(diastole) < 4:
            return math.nan
        fall = -_slope(diastole) * len(diastole)
        self._decays.append((float(diastole.sum()) / self._rate_hz, fall, pulse_mmhg))
        area, fall, pulse = map(sum, zip(*self._decays, strict=True))
        return area / fall if fall > _SMALLEST_FALL * pulse else math.nan

    def _variations(self, beat: Beat) -> tuple[float, float]:
        beats = self._unbroken
        beats.append(beat)
        while len(beats) > 1 and beat.onset_s - beats[1].onset_s >= self._breath_s:
            beats.popleft()
        lengths_s = [each.duration_s for each in beats]
        is_even = max(lengths_s) - min(lengths_s) < _IRREGULAR * (max(lengths_s) + min(lengths_s))
        if beat.onset_s - beats[0].onset_s < self._breath_s or not is_even:
            return math.nan, math.nan
        return (
            _variation_percent(np.array([each.pulse_mmhg for each in beats])),
            _variation_percent(np.array([each.stroke_volume_au for each in beats])),
        )


@lru_cache(maxsize=256)
def _centred(count: int) -> FloatArray:
    return np.arange(count, dtype=np.float64) - (count - 1) / 2


def _slope(values: FloatArray) -> float:
    centred = _centred(len(values))
    return float(centred @ values / (centred @ centred))


def _variation_percent(values: FloatArray) -> float:
    if math.isnan(slope := _slope(values)):
        return math.nan
    # Part of a breath looks like a trend too, and removing that one would widen the swing.
    both = values.tolist(), (values - slope * _centred(len(values))).tolist()
    return 200 * float(min((max(x) - min(x)) / (max(x) + min(x)) for x in both))
