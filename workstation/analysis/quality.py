"""Which samples of a line can be trusted."""

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.runs import true_runs
from workstation.dsp.smooth import gaussian, trailing_max, trailing_min
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.species import LONGEST_BEAT_S, Species


class Flaw(IntEnum):
    """Where two apply, the higher number names the fault."""

    NONE = 0
    MEANS_DISAGREE = 1
    """No one line is to blame, so all stay in use, and their beats are not valid."""
    OFF_ZERO = 2
    DAMPED = 3
    SPIKE = 4
    NOISY = 5
    CLIPPED = 6
    FLAT = 7
    FLUSH = 8
    OPEN_TO_AIR = 9
    GAP = 10

    @property
    def reason(self) -> str:
        return _REASONS.get(self, self.name.lower().replace("_", " "))


_REASONS = {
    Flaw.NONE: "",
    Flaw.MEANS_DISAGREE: "means differ, check zero",
    Flaw.OFF_ZERO: "mean is off, check zero",
}


BACKDATE_S = LONGEST_BEAT_S
"""A flaw may be recognised this long after it began."""

_LOWEST_MMHG, _HIGHEST_MMHG = 8.0, 285.0
_PLATEAU_MMHG, _PLATEAU_SWING_MMHG = 180.0, 6.0
_PLATEAU_S = 0.3  # a hand on the valve, so the same for every species
_JUMP_MMHG = 40.0
_FLAT_MMHG = 2.0
_NOISE_SHARE = 0.2
_SPIKE_SHARE, _SPIKE_MMHG = 0.4, 6.0
_CLIP_LEVEL_SHARE, _CLIP_CORNER_SHARE = 0.004, 0.07  # of the pulse: a level top, entered steeply


class LineQuality:
    """Marks flaws as samples arrive, back to where each began and on until the line has settled."""

    def __init__(self, species: Species, rate_hz: float, *, is_arterial: bool = True) -> None:
        self.is_arterial = is_arterial
        """Of any other line, only the gaps are known for flaws."""
        self.samples = Tape()
        self.flaws = Tape(blank=Flaw.NONE)
        self._species = species
        self._rate_hz = rate_hz
        self._longest = round(LONGEST_BEAT_S * rate_hz)
        self.pulse_span = self._longest
        """Enough samples to hold a whole beat."""
        self._level_top_at = -math.inf
        self._reported = 0
        self._open: tuple[int, Flaw] = (0, Flaw.NONE)

    def expect_beats_of(self, beat_s: float) -> None:
        """Knowing the rhythm, a lost pulse is noticed sooner than after the longest beat."""
        span_s = max(1.3 * beat_s, self._species.time_scale, 0.4)
        self.pulse_span = min(round(span_s * self._rate_hz), self._longest)

    def append(self, values: FloatArray) -> None:
        start = self.samples.stop
        self.samples.append(values)
        lead = self._count(0.08 * self._species.time_scale)
        ringing = self._count(max(0.45 * self._species.time_scale, 0.25))
        lasting = {Flaw.GAP: 0, Flaw.SPIKE: 2 * lead, Flaw.CLIPPED: self.pulse_span}
        for flaw, mask, began in self._examine(start, self.samples.stop):
            before = 0 if flaw is Flaw.GAP else began + lead
            for low, high in true_runs(mask):
                self.mark(start + low - before, start + high + lasting.get(flaw, ringing), flaw)

    def mark(self, start: int, stop: int, flaw: Flaw) -> None:
        start = max(start, 0)
        self.flaws.write(start, np.maximum(self.flaws.read(start, stop), flaw))

    def bad(self, start: int, stop: int) -> NDArray[np.bool_]:
        """True where a sample does not exist, or has a flaw that puts its line out of use."""
        is_flawed = self.flaws.read(start, stop) > Flaw.MEANS_DISAGREE
        return is_flawed | np.isnan(self.samples.read(start, stop))

    def clean(self, start: int, stop: int) -> FloatArray:
        return np.where(self.bad(start, stop), np.nan, self.samples.read(start, stop))

    def flaw_between(self, start: int, stop: int) -> Flaw:
        if start >= self.flaws.stop:
            return Flaw.NONE
        return Flaw(int(self.flaws.read(start, stop).max(initial=0)))

    def ended_flaws(self, until: int, *, last: bool = False) -> list[tuple[int, int, Flaw]]:
        """(start, stop, flaw) of each run that has ended by `until` and is not yet reported."""
        if self._reported >= self.flaws.stop and not self._open[1]:
            self._reported = max(self._reported, until)
            return []
        codes = self.flaws.read(self._reported, until)
        if last:
            codes = np.append(codes, Flaw.NONE)
        runs = []
        for change in np.flatnonzero(np.diff(codes, prepend=self._open[1])).tolist():
            began, flaw = self._open
            if flaw:
                runs.append((began, self._reported + change, flaw))
            self._open = (self._reported + change, Flaw(int(codes[change])))
        self._reported = max(self._reported, until)
        return runs

    def forget_before(self, index: int) -> None:
        index = min(index, self.samples.stop - 2 * self._longest)
        self.samples.forget_before(index)
        self.flaws.forget_before(min(index, self._reported))

    def _count(self, duration_s: float) -> int:
        return math.ceil(duration_s * self._rate_hz)

    def _repeated(self, is_level_top: NDArray[np.bool_], start: int) -> NDArray[np.bool_]:
        """Coarse steps can level the top of one beat; a limit levels the next one's too."""
        repeated = np.zeros_like(is_level_top)
        shortest = self._count(self._species.shortest_beat_s)
        for index in np.flatnonzero(is_level_top).tolist():
            repeated[index] = shortest < start + index - self._level_top_at < self.pulse_span
            self._level_top_at = start + index
        return repeated

    def _examine(self, start: int, stop: int) -> list[tuple[Flaw, NDArray[np.bool_], int]]:
        """For each rule: its flaw, where it holds, and how many samples earlier the flaw began."""
        new = slice(start - stop, None)
        scale = self._species.time_scale
        recent = self._count(0.12 * scale)
        history = self.samples.read(start - self._longest - recent, stop)
        missing = np.isnan(history)
        rules = [(Flaw.GAP, missing[new], 0)]
        if missing[new].all() or not self.is_arterial:
            return rules
        pressure = np.where(missing, history[~missing][0], history)
        last_missing = np.maximum.accumulate(np.where(missing, np.arange(len(history)), -1))
        known = (np.arange(len(history)) - last_missing)[new]
        smooth = gaussian(pressure, 0.012 * scale * self._rate_hz)

        def swing(values: FloatArray, span: int) -> FloatArray:
            """Infinite where the span is not all known, so that no rule rests on a gap."""
            values = values[start - stop - span :]
            spread = (trailing_max(values, span) - trailing_min(values, span))[new]
            return np.where(known >= span, spread, np.inf)

        plateau, span = self._count(_PLATEAU_S), self.pulse_span
        pulse = swing(smooth, span)
        total = np.cumsum(np.abs(pressure - smooth))
        noise = (total[span:] - total[:-span])[new] / span
        earlier = slice(start - stop - recent, -recent)
        top = trailing_max(pressure, self._longest)[earlier]
        bottom = trailing_min(pressure, self._longest)[earlier]
        leeway = np.where(known >= self._longest, np.maximum(top - bottom, _JUMP_MMHG), np.inf)
        now = history[new]
        is_low = now < _LOWEST_MMHG

        def is_steady(where: NDArray[np.bool_], values: FloatArray, span: int, most: Any) -> Any:
            """The swing is dear, and is seldom needed."""
            return where & (swing(values, span) < most) if where.any() else where

        is_plateau = is_steady(now > _PLATEAU_MMHG, smooth, plateau, _PLATEAU_SWING_MMHG)

        def ago(count: int) -> FloatArray:
            return history[start - stop - count : -count]

        brief = self._count(0.012 * scale)
        jerk = np.abs(ago(brief) - (now + ago(2 * brief)) / 2)
        is_spike = jerk > np.maximum(_SPIKE_SHARE * (top - bottom), _SPIKE_MMHG)

        is_top = np.abs(now - top) < _CLIP_CORNER_SHARE / 4 * pulse

        def has_level_top(level: int) -> Any:
            is_corner = is_top & (now - ago(level + 2 * brief) > _CLIP_CORNER_SHARE * pulse)
            return is_steady(is_corner, pressure, level, _CLIP_LEVEL_SHARE * pulse)

        is_clipped = has_level_top(recent) | self._repeated(has_level_top(5 * brief), start)
        return [
            *rules,
            (Flaw.OPEN_TO_AIR, is_steady(is_low, pressure, recent, 2 * _LOWEST_MMHG), recent),
            (Flaw.FLUSH, now > _HIGHEST_MMHG, 0),
            (Flaw.FLUSH, is_plateau, plateau + recent),
            (Flaw.FLAT, pulse < _FLAT_MMHG, span),
            (Flaw.SPIKE, is_low | (now > top + leeway) | (now < bottom - leeway), 0),
            (Flaw.SPIKE, is_spike & (known >= self._longest), 2 * brief),
            (Flaw.CLIPPED, is_clipped, recent),
            (Flaw.NOISY, noise > _NOISE_SHARE * pulse, span),
        ]
