"""Finds where beats begin, as the trace arrives, about an eighth of a second after each foot."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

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
        self._next_rhythm = 0
        self._typical_rise = np.inf
        self._dicrotic_share = 1.0
        self._last_peak, self._last_rise = -np.inf, 0.0

    def advance(self, stop: int, lines_beat_s: float) -> list[Onset]:
        """The onsets whose upstrokes end before `stop`. The trace must reach `lookahead` beyond."""
        if stop <= self.cursor:
            return []
        if self.cursor >= self._next_rhythm:
            self._update_rhythm(stop, lines_beat_s)
        start, self.cursor = self.cursor, stop
        origin = start - 3 * self._widest - self.lookahead
        pressure = self._trace.read(origin, stop + self.lookahead)
        if origin < 0:
            pressure[:-origin] = pressure[-origin]
        smooth = gaussian(pressure, self._sigma)
        rise = self._rise(smooth)
        highest = trailing_max(rise, self._width + self._confirm + 1)[self._confirm :]
        is_peak = rise[: len(highest)] >= np.maximum(highest, _SMALLEST_RISE_MMHG)
        onsets = []
        for peak in (start + np.flatnonzero(is_peak[start - origin : stop - origin])).tolist():
            height = float(rise[peak - origin])
            is_near = peak - self._last_peak < min(3 * self._widest, 0.45 * self.beat_samples)
            is_correction = is_near and height > 1.5 * self._last_rise
            end = peak - origin + self._confirm
            still_rising = (smooth[end] - smooth[end - 1]) * self._width > 0.75 * height
            if is_correction or self._is_upstroke(peak, height, still_rising=still_rising):
                self._last_peak, self._last_rise = peak, height
                first = peak - origin - 2 * self._width
                foot, trough = _foot(smooth[first : peak - origin + 1], self._width)
                onsets.append(Onset(max(origin + first + foot, 0.0), trough, is_correction))
        return onsets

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
        high = min(max(0.2 + 2 * self._dicrotic_share, 0), 0.6)
        early = max(self._typical_rise, self._last_rise) * np.interp(phase, (0.5, 0.8), (high, 0))
        low = 0.45 if still_rising else min(0.15 + self._dicrotic_share, 0.28)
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


def _foot(upstroke: FloatArray, width: int) -> tuple[float, float]:
    """Where the steepest tangent meets the level of the trough before it, and that level."""
    slope = gradient(upstroke)
    steepest = len(upstroke) - 1 - width + int(slope[-1 - width :].argmax())
    trough = float(upstroke[: steepest + 1].min())
    return max(steepest - float((upstroke[steepest] - trough) / slope[steepest]), 0.0), trough
