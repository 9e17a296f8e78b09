"""Faults that show only beside a line's own past or the other lines: damping and a wrong zero."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workstation.analysis.quality import Flaw, LineQuality
from workstation.dsp.smooth import gaussian, trailing_min
from workstation.model.species import LONGEST_BEAT_S, Species

MOST_MEAN_GAP_MMHG = 12.0
"""Mean pressure does fall towards a limb, but by less than this."""
_MEMORY_S = 15.0
_STEP_SEEN_S = 4.0
_SLOWED, _RECOVERED = 0.55, 0.7
_ROUNDED = 0.85


class _Look(NamedTuple):
    """A line's last beat or two."""

    mean_mmhg: float
    pulse_mmhg: float
    steepest: float

    @property
    def sharpness(self) -> float:
        """A weaker beat keeps it, and a damped line loses it."""
        return self.steepest / self.pulse_mmhg

    def towards(self, other: "_Look", share: float) -> "_Look":
        return _Look(*[a + share * (b - a) for a, b in zip(self, other, strict=True)])


class LineComparison:
    """Looks at fixed moments, a few times a second, and marks what it finds on the lines."""

    def __init__(self, lines: Sequence[LineQuality], species: Species) -> None:
        self._lines = lines
        rate_hz = species.analysis_rate_hz
        self._sigma = 0.01 * species.time_scale * rate_hz
        self._upstroke = round(0.3 * species.time_scale * rate_hz)
        self._longest = round(LONGEST_BEAT_S * rate_hz)
        self._step = self._next = round(max(0.4 * species.time_scale, 0.25) * rate_hz)
        self._forgetting = self._step / (_MEMORY_S * rate_hz)
        self._usual: dict[int, _Look] = {}
        self._damped: set[int] = set()
        self._agreed: deque[dict[int, float]] = deque(
            maxlen=math.ceil(_STEP_SEEN_S * rate_hz / self._step)
        )
        self._suspect: int | None = None

    def advance(self, stop: int) -> None:
        if not self._lines or not (moments := range(self._next, stop + 1, self._step)):
            return
        self._next, span = moments[-1] + self._step, self._lines[0].pulse_span
        # With no other line to compare, one weak beat must not pass for damping.
        span = span if len(self._lines) > 1 else min(2 * span, self._longest)
        seen = [self._looks(line, moments, span) for line in self._lines]
        for at, *each in zip(moments, *seen, strict=True):
            looks = {index: look for index, look in enumerate(each) if look}
            found = dict.fromkeys(self._find_damped(looks), Flaw.DAMPED)
            found |= self._find_offsets(
                {i: x.mean_mmhg for i, x in looks.items() if i not in found}
            )
            for index, flaw in found.items():
                self._lines[index].mark(at - span, at + self._step, flaw)

    def _looks(self, line: LineQuality, moments: range, span: int) -> list[_Look | None]:
        """At the `span` samples before each moment."""
        reach = moments[0] - span, moments[-1]
        places = np.add.outer(self._step * np.arange(len(moments)), np.arange(span))
        pressure = gaussian(line.samples.read(*reach)[places], self._sigma)
        pulses = (pressure - trailing_min(pressure, self._upstroke)).max(axis=1)
        steepests = np.diff(pressure).max(axis=1)
        # The taper keeps a part of a beat at either end from weighing on the mean.
        taper = np.hanning(span) ** 0.25
        means = pressure @ taper / taper.sum()
        is_sound = line.flaws.read(*reach)[places].max(axis=1) <= Flaw.DAMPED
        is_sound &= (pulses > 0) & (steepests > 0)
        rows = np.column_stack([means, pulses, steepests]).tolist()
        return [_Look(*row) if ok else None for row, ok in zip(rows, is_sound, strict=True)]

    def _find_damped(self, looks: dict[int, _Look]) -> set[int]:
        kept = {i: x.steepest / self._usual.setdefault(i, x).steepest for i, x in looks.items()}
        sound = [index for index in looks if index not in self._damped]
        for index, look in looks.items():
            others = [other for other in sound if other != index]
            if any(_is_dwarfed(look, looks[other]) for other in others) or self._has_slowed(
                index, look, max((kept[other] for other in others), default=None)
            ):
                self._damped.add(index)
            else:
                self._damped.discard(index)
        for index in looks.keys() - self._damped:
            usual = self._usual[index] = self._usual[index].towards(looks[index], self._forgetting)
            # A damped line is expected to come back as changed as the sound ones are.
            change = (looks[index].steepest / usual.steepest) ** (
                self._forgetting / len(sound or [0])
            )
            for other in self._damped:
                was = self._usual[other]
                self._usual[other] = _Look(
                    was.mean_mmhg, was.pulse_mmhg * change, was.steepest * change
                )
        return self._damped & looks.keys()

    def _has_slowed(self, index: int, look: _Look, others_kept: float | None) -> bool:
        """Whether the upstroke has slowed and rounded, where the other lines' have not."""
        usual, is_damped = self._usual[index], index in self._damped
        kept = look.steepest / usual.steepest / (others_kept or 1)
        rounding = look.sharpness / usual.sharpness
        if others_kept is None:
            is_level = is_damped or abs(look.mean_mmhg / usual.mean_mmhg - 1) < 0.12
            return is_level and kept < _SLOWED and rounding < _ROUNDED**2
        return kept < (_RECOVERED if is_damped else _SLOWED) and rounding < _ROUNDED

    def _find_offsets(self, means: dict[int, float]) -> dict[int, Flaw]:
        if len(absent := set(range(len(self._lines))) - means.keys()) == 1 and self._agreed:
            self._suspect = absent.pop() if self._suspect is None else self._suspect
        if len(means) < 2:
            return {}
        if max(means.values()) - min(means.values()) <= MOST_MEAN_GAP_MMHG:
            self._agreed.append(means)
            self._suspect = None if self._suspect in means else self._suspect
            return {}
        middle = float(np.median(list(means.values())))
        far = [
            index for index, mean in means.items() if abs(mean - middle) > MOST_MEAN_GAP_MMHG / 2
        ]
        if len(far) < len(means) / 2:
            return dict.fromkeys(far, Flaw.OFF_ZERO)
        self._suspect = self._stepped(means) if self._suspect is None else self._suspect
        if len(means) == 2 and self._suspect in means:
            return {self._suspect: Flaw.OFF_ZERO}
        self._agreed.clear()
        return dict.fromkeys(means, Flaw.MEANS_DISAGREE)

    def _stepped(self, means: dict[int, float]) -> int | None:
        """The line whose own jump, in the last few seconds, made the gap."""
        before = self._agreed[0] if self._agreed else {}
        moves = sorted((abs(means[i] - before[i]), i) for i in means.keys() & before.keys())
        if len(moves) == 2 and moves[1][0] > max(MOST_MEAN_GAP_MMHG / 2, 2 * moves[0][0]):
            return moves[1][1]
        return None


def _is_dwarfed(look: _Look, other: _Look) -> bool:
    """No sound line has so much less pulse than another, and this needs no past to tell."""
    return look.steepest < 0.3 * other.steepest and look.pulse_mmhg < 0.55 * other.pulse_mmhg
