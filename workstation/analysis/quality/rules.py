"""Plain rules for the faults that need no knowledge of a pulse's shape."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workstation.analysis.quality.flaws import Flaw
from workstation.dsp.smooth import gaussian, trailing_max, trailing_min
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.species import LONGEST_BEAT_S, Species

Mask = NDArray[np.bool_]

_LOWEST_MMHG, _HIGHEST_MMHG = 8.0, 285.0
_PLATEAU_MMHG, _PLATEAU_SWING_MMHG = 180.0, 6.0
_PLATEAU_S = 0.3  # a hand on the valve, so the same for every species
_JUMP_MMHG = 40.0
_FLAT_MMHG = 2.0
_NOISE_SHARE = 0.2
_SPIKE_SHARE, _SPIKE_MMHG = 0.4, 6.0
_CLIP_LEVEL_SHARE, _CLIP_CORNER_SHARE = 0.004, 0.07  # of the pulse: a level top, entered steeply
_MAINS_HZ, _HUM_SHARE = (50, 60), 0.85


class Rules:
    def __init__(self, species: Species) -> None:
        self._species = species
        self._rate_hz = species.analysis_rate_hz
        self._longest = round(LONGEST_BEAT_S * self._rate_hz)
        self.pulse_span = self._longest
        """Enough samples to hold a whole beat."""
        self._level_top_at = -math.inf

    def expect_beats_of(self, beat_s: float) -> None:
        """Knowing the rhythm, a lost pulse is noticed sooner than after the longest beat."""
        span_s = max(1.3 * beat_s, self._species.time_scale, 0.4)
        self.pulse_span = min(round(span_s * self._rate_hz), self._longest)

    def count(self, duration_s: float) -> int:
        return math.ceil(duration_s * self._rate_hz)

    def _repeated(self, is_level_top: Mask, start: int) -> Mask:
        """Coarse steps can level the top of one beat; a limit levels the next one's too."""
        repeated = np.zeros_like(is_level_top)
        shortest = self.count(self._species.shortest_beat_s)
        for index in np.flatnonzero(is_level_top).tolist():
            repeated[index] = shortest < start + index - self._level_top_at < self.pulse_span
            self._level_top_at = start + index
        return repeated

    def examine(self, samples: Tape, start: int, stop: int) -> list[tuple[Flaw, Mask, int]]:
        """Apply each rule, giving its flaw, where it holds, and how much earlier the flaw began."""
        new = slice(start - stop, None)
        scale = self._species.time_scale
        recent = self.count(0.12 * scale)
        history = samples.read(start - self._longest - recent, stop)
        missing = np.isnan(history)
        if missing[new].all():
            return []
        pressure = np.where(missing, history[~missing][0], history)
        last_missing = np.maximum.accumulate(np.where(missing, np.arange(len(history)), -1))
        known = (np.arange(len(history)) - last_missing)[new]
        smooth = gaussian(pressure, 0.012 * scale * self._rate_hz)

        def swing(values: FloatArray, span: int) -> FloatArray:
            """Infinite where the span is not all known, so that no rule rests on a gap."""
            values = values[start - stop - span :]
            spread = (trailing_max(values, span) - trailing_min(values, span))[new]
            return np.where(known >= span, spread, np.inf)

        plateau, span = self.count(_PLATEAU_S), self.pulse_span
        pulse = swing(smooth, span)
        total = np.cumsum(np.abs(pressure - smooth))
        noise = (total[span:] - total[:-span])[new] / span
        earlier = slice(start - stop - recent, -recent)
        top = trailing_max(pressure, self._longest)[earlier]
        bottom = trailing_min(pressure, self._longest)[earlier]
        leeway = np.where(known >= self._longest, np.maximum(top - bottom, _JUMP_MMHG), np.inf)
        now = history[new]
        is_low = now < _LOWEST_MMHG

        def is_steady(where: Mask, values: FloatArray, span: int, most: Any) -> Any:
            """The swing is dear, and is seldom needed."""
            return where & (swing(values, span) < most) if where.any() else where

        is_plateau = is_steady(now > _PLATEAU_MMHG, smooth, plateau, _PLATEAU_SWING_MMHG)

        def ago(count: int) -> FloatArray:
            return history[start - stop - count : -count]

        brief = self.count(0.012 * scale)
        jerk = np.abs(ago(brief) - (now + ago(2 * brief)) / 2)
        is_spike = jerk > np.maximum(_SPIKE_SHARE * (top - bottom), _SPIKE_MMHG)

        is_top = np.abs(now - top) < _CLIP_CORNER_SHARE / 4 * pulse

        def has_level_top(level: int) -> Any:
            is_corner = is_top & (now - ago(level + 2 * brief) > _CLIP_CORNER_SHARE * pulse)
            return is_steady(is_corner, pressure, level, _CLIP_LEVEL_SHARE * pulse)

        is_clipped = has_level_top(recent) | self._repeated(has_level_top(5 * brief), start)
        return [
            (Flaw.OPEN_TO_AIR, is_steady(is_low, pressure, recent, 2 * _LOWEST_MMHG), recent),
            (Flaw.FLUSH, now > _HIGHEST_MMHG, 0),
            (Flaw.FLUSH, is_plateau, plateau + recent),
            (Flaw.FLAT, pulse < _FLAT_MMHG, span),
            (Flaw.SPIKE, is_low | (now > top + leeway) | (now < bottom - leeway), 0),
            (Flaw.SPIKE, is_spike & (known >= self._longest), 2 * brief),
            (Flaw.CLIPPED, is_clipped, recent),
            (Flaw.NOISY, noise > _NOISE_SHARE * pulse, span),
            (Flaw.HUM, self._is_hum(pressure, span, noise > _NOISE_SHARE / 4 * pulse), span),
        ]

    def _is_hum(self, pressure: FloatArray, span: int, is_rough: Mask) -> Mask:
        """Which of the newest samples, of those that are rough, end a span of little but hum."""
        if not is_rough.any():
            return is_rough
        recent = pressure[-len(is_rough) - span :]
        recent = recent - recent[0]
        turns = np.outer(_MAINS_HZ, np.arange(len(recent)) / self._rate_hz)
        waves = np.exp(2j * np.pi * turns)
        totals = np.cumsum([recent, recent**2, *waves, *(recent * waves)], axis=1)
        level, square, *rest = (totals[:, span:] - totals[:, :-span]) / span
        power = 2 * (np.abs(np.array(rest[2:]) - level * np.array(rest[:2])) ** 2).max(axis=0)
        variance = (square - level**2).real
        return np.asarray(is_rough & (power > np.maximum(_HUM_SHARE * variance, _FLAT_MMHG / 4)))
