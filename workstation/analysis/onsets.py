"""Finds where beats begin, as the trace arrives, about an eighth of a second after each foot."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from workstation.analysis.schedule import Schedule
from workstation.dsp.pulse import Rhythm, find_rhythm
from workstation.dsp.smooth import (
    gaussian,
    gaussian_reach,
    gradient,
    median,
    trailing_max,
    trailing_min,
)
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.species import Species

_SMALLEST_RISE_MMHG = 1.0
_HIGHEST_BAR = 0.6  # of the typical rise
_STEADY = 0.1  # of a beat


@dataclass(frozen=True)
class Onset:
    at: float
    """In samples, with a fraction."""
    trough_mmhg: float
    is_correction: bool
    """The onset before was only a slow rise that led into this one."""


class OnsetFinder:
    """An upstroke is a peak in how far pressure has just risen.

    Unlike slope, that measure ignores the brief, steep rebound from a sharp notch. The bar that
    it must clear starts above this trace's dicrotic wave, and then sinks, to admit a weak beat.
    Nothing here is in fixed seconds: all scales with the species or the rhythm.
    """

    def __init__(self, trace: Tape, species: Species, schedule: Schedule) -> None:
        self._trace = trace
        self._species = species
        self._schedule = schedule
        self._rate_hz = species.analysis_rate_hz
        self._sigma = 0.005 * species.time_scale * self._rate_hz
        self._widest = round(0.08 * species.time_scale * self._rate_hz)
        self._width = self._widest
        self._confirm = round(0.35 * self._widest)
        self.lookahead = self._confirm + gaussian_reach(self._sigma)
        self.delay = 2 * self._widest + self.lookahead
        """An onset is found from no more than this many later samples."""
        self.cursor = 0
        self.beat_samples = 0.0
        self._next_rhythm = self._hopping_until = 0
        self._typical_rise = np.inf
        self._dicrotic_share = 1.0
        self._last_peak, self._last_rise = -np.inf, 0.0

    def advance(self, stop: int, lines_beat_s: float) -> list[Onset]:
        """Moves `cursor` towards `stop`. The trace must reach `lookahead` beyond that.

        A steady stretch is taken whole. Any other goes in short hops, with its rhythm found anew.
        """
        near = min(self.cursor + self._schedule.beat_hop, stop)
        if self._hopping_until <= self.cursor and near < stop:
            far = min(self.cursor + self._schedule.hop, stop)
            if onsets := self._steady(far):
                return onsets
            self._hopping_until = far if self.beat_samples else near
        if self.cursor >= self._next_rhythm:
            self._update_rhythm(near, lines_beat_s)
        origin, smooth, peaks, rises = self._peaks(near)
        self.cursor, found = near, {}
        for peak, rise in zip(peaks.tolist(), rises.tolist(), strict=True):
            is_near = peak - self._last_peak < min(3 * self._widest, 0.45 * self.beat_samples)
            is_correction = is_near and rise > 1.5 * self._last_rise
            end = peak - origin + self._confirm
            still_rising = (smooth[end] - smooth[end - 1]) * self._width > 0.75 * rise
            if is_correction or self._is_upstroke(peak, rise, still_rising=still_rising):
                self._last_peak, self._last_rise, found[peak] = peak, rise, is_correction
        return self._onsets(origin, smooth, found)

    def _steady(self, stop: int) -> list[Onset]:
        """None unless the beats are even and alike, and nothing between them could be one."""
        if not self.cursor - self._last_peak < (1 + _STEADY) * self.beat_samples:
            return []
        origin, smooth, peaks, rises = self._peaks(stop)
        is_tall = rises > _HIGHEST_BAR * self._typical_rise
        tall = np.append(self._last_peak, peaks[is_tall])
        lengths = np.diff(tall) / self.beat_samples
        phases = (peaks - tall[np.cumsum(is_tall)]) / self.beat_samples
        bars = np.maximum(np.interp(phases, (0.5, 0.8), (self._early_bar, 0)), self._late_bar)
        if (
            not len(lengths)
            or np.abs(lengths - 1).max() > _STEADY
            or stop - tall[-1] > (1 + _STEADY) * self.beat_samples
            or (~is_tall & (rises > 0.8 * bars * self._typical_rise)).any()
            or math.isnan(smooth.sum())
        ):
            return []
        onsets = self._onsets(origin, smooth, dict.fromkeys(peaks[is_tall].tolist(), False))
        self.cursor, self._last_peak, self._last_rise = stop, tall[-1], rises[is_tall][-1]
        self._typical_rise = median(rises[is_tall])
        self._expect(median(lengths) * self.beat_samples)
        return onsets

    def _peaks(self, stop: int) -> tuple[int, FloatArray, NDArray[np.intp], FloatArray]:
        """Where the smoothed trace begins, that trace, and its peaks of rise with their heights."""
        origin = self.cursor - 3 * self._widest - self.lookahead
        pressure = self._trace.read(origin, stop + self.lookahead)
        if origin < 0:
            pressure[:-origin] = pressure[-origin]
        rise = self._rise(smooth := gaussian(pressure, self._sigma))
        highest = trailing_max(rise, self._width + self._confirm + 1)[self._confirm :]
        is_peak = rise[: len(highest)] >= np.maximum(highest, _SMALLEST_RISE_MMHG)
        peaks = self.cursor + np.flatnonzero(is_peak[self.cursor - origin : stop - origin])
        return origin, smooth, peaks, rise[peaks - origin]

    def _onsets(self, origin: int, smooth: FloatArray, peaks: dict[int, bool]) -> list[Onset]:
        """`peaks` says of each whether it is a correction."""
        if not peaks:
            return []
        firsts = np.array(list(peaks)) - 2 * self._width
        feet, troughs = _feet(smooth[firsts[:, None] - origin + np.arange(2 * self._width + 1)])
        return list(
            map(Onset, np.maximum(firsts + feet, 0).tolist(), troughs.tolist(), peaks.values())
        )

    @property
    def _early_bar(self) -> float:
        return min(max(0.2 + 2 * self._dicrotic_share, 0), _HIGHEST_BAR)

    @property
    def _late_bar(self) -> float:
        return min(0.15 + self._dicrotic_share, 0.28)

    def _rise(self, smooth: FloatArray) -> FloatArray:
        """Zero wherever the two widths before hold a NaN, since the foot could lie in it."""
        low = trailing_min(np.fmin(smooth, np.inf), self._width + 1)
        if not math.isnan(smooth.sum()):
            return smooth - low
        near_gap = trailing_max(np.isnan(smooth).astype(np.float64), 2 * self._width + 1)
        return np.where(near_gap > 0, 0.0, smooth - low)

    def _is_upstroke(self, peak: int, rise: float, *, still_rising: bool) -> bool:
        since = peak - self._last_peak
        if since < 0.8 * self._species.shortest_beat_s * self._rate_hz or not self.beat_samples:
            return False
        phase = since / self.beat_samples
        high = self._early_bar
        early = max(self._typical_rise, self._last_rise) * np.interp(phase, (0.5, 0.8), (high, 0))
        low = 0.45 if still_rising else self._late_bar
        return bool(rise >= max(early, low * min(self._typical_rise, 2 * self._last_rise or 1e9)))

    def _update_rhythm(self, stop: int, lines_beat_s: float) -> None:
        """From the nearest signal if that has a rhythm; slow beats need a longer look."""
        schedule = self._schedule
        near = max(schedule.shortest_window, round(5 * self.beat_samples))
        for length in (min(near, schedule.rhythm_window), schedule.rhythm_window):
            end = stop if schedule.live else max((self.cursor + stop + length) // 2, length)
            pressure = self._trace.read(end - length, end)
            rhythm = find_rhythm(
                pressure,
                self._rate_hz,
                time_scale=self._species.time_scale,
                shortest_beat_s=max(self._species.shortest_beat_s, 0.65 * lines_beat_s),
            )
            if rhythm:
                self._learn(pressure, rhythm)
                self._next_rhythm = self.cursor + schedule.refresh // 2
                return
        self._next_rhythm = self.cursor + schedule.refresh // 8
        if np.isfinite(pressure).sum() >= lines_beat_s * self._rate_hz > 0:
            # Too little trace to show a rhythm, but the lines behind it have one.
            self._expect(lines_beat_s * self._rate_hz)
            rise = float(self._rise(gaussian(pressure, self._sigma)).max())
            self._typical_rise, self._dicrotic_share = min(self._typical_rise, rise), 1.0

    def _expect(self, beat_samples: float) -> None:
        self.beat_samples = beat_samples
        self._width = max(min(self._widest, round(0.25 * beat_samples)), 2)

    def _learn(self, pressure: FloatArray, rhythm: Rhythm) -> None:
        self._expect(rhythm.beat_samples)
        rise, width = self._rise(gaussian(pressure, self._sigma)), self._width
        upstrokes = rhythm.upstrokes.tolist()
        self._typical_rise = median([rise[at : at + width + 1].max() for at in upstrokes])
        lesser = [
            rise[at + round(0.35 * (later - at)) : later - width].max(initial=0)
            for at, later in pairwise(upstrokes)
        ]
        self._dicrotic_share = median(lesser) / max(self._typical_rise, 1e-9)


def _feet(upstrokes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Where each row's steepest tangent meets the level of the trough before it, and that level."""
    rows, half = np.arange(len(upstrokes)), upstrokes.shape[1] // 2
    slopes = gradient(upstrokes.T).T
    steepest = half + slopes[:, half:].argmax(axis=1)
    troughs = np.minimum.accumulate(upstrokes, axis=1)[rows, steepest]
    climbs = (upstrokes[rows, steepest] - troughs) / slopes[rows, steepest]
    return np.maximum(steepest - climbs, 0.0), troughs
