"""Reads one line's pressure and pulse from its samples alone, so that alarms need no analysis."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workstation.analysis.measures.flushes import flushed
from workstation.dsp.pulse import find_rhythm
from workstation.live.monitoring.air_watch import LOW_MMHG, ZERO_MMHG, AirWatch
from workstation.live.monitoring.line_rate import SEARCHED_S, plain_rate_bpm
from workstation.model.arrays import FloatArray
from workstation.model.channel import ARTERIAL_SITES
from workstation.model.species import Species
from workstation.sessions.timeline import Series

STEP_S = 0.5
"""Samples are judged in slices of this length, each once the next has come."""
_AVERAGED_S = 3.5
"""Of usable samples. With a slice's wait, a value is then known within 5 s."""
_CURRENT_S = 3.0
"""A line whose samples are later than this has no value."""
_WORKING_HZ = 500.0
"""A faster line is averaged down to about this, which still holds a mouse's pulse."""
_MAINS_HZ = (50, 60)
_POSSIBLE_MMHG = (-50.0, 400.0)
_WHOLE_SHARE = 0.9
"""Of a slice. With less of it usable, beats may be missing from a count."""

_HELD_MMHG = 60.0
"""No artery stays above this without a pulse, but a pressure bag or a manometer does."""
_JUMP_MMHG = 20.0

_UPSTROKE_S = 0.2
"""In a human. A breath moves the pressure too little in this time to pass for a beat."""
_SHORTEST_UPSTROKE_S = 0.05
"""A rodent's upstroke, once the smoothing against hum has drawn it out."""
_WEAKEST_PULSE_MMHG = 3.0
_PLAIN_PULSE_MMHG = 8.0
"""A smaller rise is a pulse only if it repeats, since noise can make one."""
_SLOWEST_WEAK_BEATS = 2.5
"""In resting beats. A small rise that repeats more slowly may be the ventilator's."""
_SEARCHED_WEAK_BEATS = 5
"""Enough for a rhythm. In a longer stretch, beats that have stopped would vouch for a breath."""


class _Slice(NamedTuple):
    usable_s: float
    mean_mmhg: float
    top_mmhg: float
    bottom_mmhg: float
    has_beat: bool


@dataclass(frozen=True)
class Vitals:
    """A line's last few seconds of usable samples."""

    mean_mmhg: float
    systolic_mmhg: float
    diastolic_mmhg: float
    pulse_mmhg: float
    beating_slices: int
    """In how many of its slices a beat rose."""

    @property
    def has_pulse(self) -> bool:
        """Whether it beat more than once, which a knock does not."""
        return self.beating_slices > 1


class LineWatch:
    """Follows one pressure channel. Flushes, gaps and stretches in air are not usable."""

    def __init__(self, signal: Series, species: Species, start_s: float) -> None:
        self.is_arterial = signal.channel.site in ARTERIAL_SITES
        self.vitals: Vitals | None = None
        """None while its newest samples are not usable, or are late."""
        self.has_beat = False
        """Whether a beat rose in its newest slice."""
        self.has_been_in = False
        """Whether its catheter has been in: an artery has pulsed, or another has left the air."""
        self._signal = signal
        self._species = species
        self._until_s = start_s
        self._block = max(int(signal.channel.rate_hz // _WORKING_HZ), 1)
        self._rate_hz = signal.channel.rate_hz / self._block
        self._smoother = _mains_smoother(self._rate_hz)
        self._air = AirWatch(self._rate_hz, species)
        self._unbroken_from_s = start_s
        self._slices: deque[_Slice] = deque()
        self._last: Vitals | None = None
        self._is_off = True
        """Whether it is open to air or to a pressure bag, and not to the animal."""

    def advance(self, until_s: float, *, is_calibrated: bool) -> None:
        """Judge the slices that end by `until_s`, as far as their samples have come."""
        signal = self._signal
        self.has_beat = False
        while self._until_s + STEP_S <= until_s:
            if len(signal.samples) < signal.index_at(self._until_s + 2 * STEP_S):
                break
            found = self._judged(self._until_s) if is_calibrated else None
            self._until_s += STEP_S
            self.vitals = self._with(found) if found else None
            self.has_beat = bool(found and found.has_beat)
            if self.vitals:
                self.has_been_in |= self.vitals.has_pulse or not self.is_arterial
            if not found or found.usable_s < _WHOLE_SHARE * STEP_S:
                self._unbroken_from_s = self._until_s
        if until_s - self._until_s > _CURRENT_S:
            self.vitals = None

    def rate_bpm(self) -> float:
        """Count an artery's newest upstrokes; NaN unless their rhythm is plain.

        It reads many seconds, and so is no part of the vitals that every slice gives.
        """
        start_s = max(self._unbroken_from_s, self._until_s - SEARCHED_S)
        if not self.is_arterial or start_s >= self._until_s:
            return math.nan
        pressure, _ = self._read(start_s, self._until_s)
        return plain_rate_bpm(self._smoothed(pressure), self._rate_hz, self._species)

    def _judged(self, start_s: float) -> _Slice | None:
        """Describe one slice, which is read with a slice on either side. None if it is unusable."""
        first_s = max(start_s - STEP_S, self._signal.channel.start_s)
        pressure, is_known = self._read(first_s, start_s + 2 * STEP_S)
        first = max(round((start_s - first_s) * self._rate_hz), 0)
        own = slice(first, first + max(round(STEP_S * self._rate_hz), 1))
        if not is_known[own].any():
            return None
        smooth = self._smoothed(pressure)
        is_flush = flushed(pressure, self._rate_hz, self._signal.channel.site, self._species)
        is_usable = is_known & ~is_flush
        rise_mmhg = float(self._rises(np.where(is_usable, smooth, np.nan))[own].max())
        self._is_off = self._is_off_the_animal(smooth, is_usable, own, rise_mmhg)
        values = smooth[own][is_usable[own]]
        if self._is_off or not len(values):
            return None
        return _Slice(
            usable_s=STEP_S * float(is_usable[own].mean()),
            mean_mmhg=float(values.mean()),
            top_mmhg=float(values.max()),
            bottom_mmhg=float(values.min()),
            has_beat=self._is_beat(rise_mmhg, start_s + 2 * STEP_S),
        )

    def _read(self, start_s: float, stop_s: float) -> tuple[FloatArray, NDArray[np.bool_]]:
        """Return a stretch in mmHg with each gap bridged by a straight line, and what is known."""
        values = self._signal.between(start_s, stop_s) * (self._signal.channel.mmhg_per_unit or 1)
        blocks = values[: len(values) // self._block * self._block].reshape(-1, self._block)
        is_possible = (blocks > _POSSIBLE_MMHG[0]) & (blocks < _POSSIBLE_MMHG[1])
        counts = is_possible.sum(axis=1)
        means = np.where(is_possible, blocks, 0).sum(axis=1) / np.maximum(counts, 1)
        is_known = counts > 0
        if is_known.any():
            means = np.interp(np.arange(len(means)), np.flatnonzero(is_known), means[is_known])
        return means, is_known

    def _smoothed(self, pressure: FloatArray) -> FloatArray:
        reach = len(self._smoother) - 1
        padded = np.pad(pressure, (reach // 2, reach - reach // 2), "edge")
        return np.convolve(padded, self._smoother, "valid")

    def _rises(self, smooth: FloatArray) -> FloatArray:
        """How far each sample lies above those an upstroke before it; 0 where that is unknown."""
        upstroke_s = max(_UPSTROKE_S * self._species.time_scale, _SHORTEST_UPSTROKE_S)
        rises = np.zeros(len(smooth))
        for share in (0.25, 0.5, 1):  # one lag alone would miss a beat of just that length
            lag = math.ceil(share * upstroke_s * self._rate_hz)
            rises[lag:] = np.fmax(rises[lag:], smooth[lag:] - smooth[:-lag])
        return rises

    def _is_off_the_animal(
        self, smooth: FloatArray, is_usable: NDArray[np.bool_], own: slice, rise_mmhg: float
    ) -> bool:
        if not self.is_arterial:
            return bool(np.abs(smooth[own]).max() < ZERO_MMHG)
        has_sunk = any(x.bottom_mmhg < LOW_MMHG for x in self._slices)
        if self._air.judge(smooth, is_usable, own, has_sunk=has_sunk):
            return True
        return rise_mmhg < _WEAKEST_PULSE_MMHG and self._is_held_up(smooth[own])

    def _is_held_up(self, values: FloatArray) -> bool:
        """Whether a slice with no beat is a pressure bag's or a manometer's."""
        if not self._last or values.max() < _HELD_MMHG:
            return False
        has_jumped = bool(values.max() > self._last.systolic_mmhg + _JUMP_MMHG)
        is_level = bool(np.ptp(values) < _PLAIN_PULSE_MMHG)
        if self._is_off:
            return has_jumped or (is_level and self._last.has_pulse)
        if is_level and has_jumped and self._slices:
            self._slices.pop()  # the jump itself, which passed for a beat
        return is_level and has_jumped

    def _is_beat(self, rise_mmhg: float, stop_s: float) -> bool:
        if not _WEAKEST_PULSE_MMHG <= rise_mmhg < _PLAIN_PULSE_MMHG:
            return rise_mmhg >= _PLAIN_PULSE_MMHG
        longest_s = _SLOWEST_WEAK_BEATS * self._species.resting_beat_s
        searched_s = min(_SEARCHED_WEAK_BEATS * longest_s, _AVERAGED_S + STEP_S)
        pressure, _ = self._read(stop_s - searched_s, stop_s)
        rhythm = find_rhythm(
            self._smoothed(pressure),
            self._rate_hz,
            time_scale=self._species.time_scale,
            shortest_beat_s=self._species.shortest_beat_s,
        )
        return rhythm is not None and rhythm.beat_samples <= longest_s * self._rate_hz

    def _with(self, newest: _Slice) -> Vitals | None:
        """Add a usable slice, and return the vitals once there are enough."""
        slices = self._slices
        slices.append(newest)
        usable_s = sum(x.usable_s for x in slices)
        while usable_s - slices[0].usable_s >= _AVERAGED_S - 1e-6:
            usable_s -= slices.popleft().usable_s
        if usable_s < _AVERAGED_S - 1e-6:
            return None
        # The second highest and lowest, so that one spike is not the systolic pressure.
        systolic_mmhg = sorted(x.top_mmhg for x in slices)[-2]
        diastolic_mmhg = sorted(x.bottom_mmhg for x in slices)[1]
        self._last = Vitals(
            mean_mmhg=sum(x.mean_mmhg * x.usable_s for x in slices) / usable_s,
            systolic_mmhg=systolic_mmhg,
            diastolic_mmhg=diastolic_mmhg,
            pulse_mmhg=systolic_mmhg - diastolic_mmhg,
            beating_slices=sum(x.has_beat for x in slices),
        )
        return self._last


def _mains_smoother(rate_hz: float) -> FloatArray:
    """Design a mean over one period of each mains frequency, which takes hum out."""
    smoother = np.ones(1)
    for mains_hz in _MAINS_HZ:
        period = max(rate_hz / mains_hz, 1)
        weights = np.minimum(period - np.arange(math.ceil(period)), 1)
        smoother = np.convolve(smoother, weights / period)
    return smoother
