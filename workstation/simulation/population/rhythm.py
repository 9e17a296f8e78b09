"""When a random heart beats, how strongly, and the flow that it sends into the aorta."""

import math
from dataclasses import dataclass

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.simulation.population.chance import Chance

RHYTHMS = {
    "sinus": 50,
    "fibrillation": 11,
    "bigeminy": 10,
    "alternans": 8,
    "ectopics": 14,
    "runs": 3,
    "pauses": 4,
}
_WEAKEST = 0.17
"""Of a usual beat. A weaker contraction does not open the valve."""


@dataclass(frozen=True)
class DrawnBeats:
    """The truth, a value a beat."""

    onsets_s: FloatArray
    ejections_s: FloatArray
    """To the height of the backflow that shuts the valve."""
    strengths: FloatArray
    """Stroke volume, relative to a usual beat's."""


def draw_beats(
    chance: Chance, rhythm: str, beat_s: float, ejection_s: float, breath: FloatArray, step_s: float
) -> DrawnBeats:
    """Draw beats for as long as `breath` lasts, which swings by about ±1 and has a value a step."""
    duration_s = len(breath) * step_s
    count = math.ceil(2.6 * duration_s / beat_s) + 3
    before, strengths = _pattern(chance, rhythm, count)
    before *= np.exp(chance.normal(0, chance.between(0.002, 0.025), count))
    before *= np.exp(chance.around(0.015, 0.8) * chance.wander(count, 6 / beat_s * ejection_s * 4))
    onsets_s = (np.cumsum(before) - before[0] * chance.random()) * beat_s
    breaths = breath.take((onsets_s / step_s).astype(np.intp), mode="clip")
    onsets_s += np.cumsum(breaths * min(chance.around(0.015, 1.1), 0.2) * before) * beat_s
    strengths *= 1 + min(chance.around(0.06, 0.7), 0.3) * breaths
    strengths *= np.exp(chance.around(0.04, 0.9) * chance.wander(count, chance.uniform(4, 20)))
    strengths *= np.exp(chance.normal(0, chance.between(0.003, 0.03), count))
    kept = (strengths > _WEAKEST) & (onsets_s > 0) & (onsets_s < duration_s - 1.2 * ejection_s)
    onsets_s, strengths = onsets_s[kept], strengths[kept]
    ejections_s = ejection_s * strengths ** chance.uniform(0, 0.45)
    ejections_s *= np.minimum(before[kept], 1.3) ** chance.uniform(0, 0.35)
    ejections_s *= np.exp(chance.normal(0, 0.008, len(onsets_s)))
    room_s = np.diff(onsets_s, append=duration_s) * chance.uniform(0.72, 0.88)
    return DrawnBeats(onsets_s, np.minimum(ejections_s, room_s), strengths)


def _pattern(chance: Chance, rhythm: str, count: int) -> tuple[FloatArray, FloatArray]:
    """The interval before each beat and its strength, both relative to a usual beat's."""
    before, strengths = np.ones(count), np.ones(count)
    early, weak = chance.uniform(0.52, 0.85), chance.uniform(0.22, 0.85)
    if rhythm == "fibrillation":
        before = np.exp(chance.normal(0, chance.uniform(0.1, 0.3), count)).clip(0.55, 2.2)
        strengths = before.clip(max=1.35) ** chance.uniform(0.3, 1.8)
    elif rhythm == "alternans":
        strengths[int(chance.integers(2)) :: 2] = chance.uniform(0.35, 0.95)
    elif rhythm == "pauses":
        before[chance.random(count) < 0.15] = chance.between(1.6, 5)
        strengths = before.clip(max=2) ** chance.uniform(0, 0.5)
    elif rhythm == "runs":
        first = int(chance.integers(1, max(count // 3, 2)))
        run = slice(first, first + int(chance.integers(2, 10)))
        before[run], strengths[run] = early, weak * chance.uniform(0.6, 1.2, len(before[run]))
    elif rhythm in ("bigeminy", "ectopics"):
        if rhythm == "bigeminy":
            at = np.arange(chance.integers(2), count - 1, chance.one_of({2: 4, 3: 1}))
            variety = chance.between(0.005, 0.05)
        else:
            at = np.flatnonzero(chance.random(count - 1) < chance.uniform(0.05, 0.25))
            variety = 0.1
        before[at + 1] = 1 + (1 - early) * min(chance.uniform(0.2, 2), 1)
        strengths[at + 1] = chance.uniform(1, 1.4)
        before[at] = (early * np.exp(chance.normal(0, variety, len(at)))).clip(0.48)
        strengths[at] = weak * np.exp(chance.normal(0, 3 * variety, len(at)))
    return before, strengths


class Chamber:
    """The shape of one heart's outflow: a skewed hump, then the backflow that shuts the valve."""

    def __init__(self, chance: Chance, pace: float, oddness: float) -> None:
        self._peak = min(chance.around(0.29, 0.3), 0.56)
        self._roundness = chance.around(0.85, 0.25)
        self._rise_s = chance.between(0.004, 0.03) * pace
        self._ripples = chance.normal(0, 0.07 * oddness, 3)
        self._fall_s = chance.between(0.005, 0.03) * pace
        self._cut = chance.uniform(0, 0.12) if chance.happens(0.45) else 0.0
        self._backflow = chance.between(0.04, 0.32 * max(oddness, 1) ** 0.5)
        self._closing = min(chance.around(0.04, 0.5), 0.14)
        if chance.happens(0.15):  # a valve that shuts as the flow stops
            self._backflow, self._closing = 0.005, 0.005
        self._recovery = chance.between(0.1, 1.6)
        self._rebound = chance.uniform(0, 0.8) if chance.happens(0.3) else 0.0
        self._bulge = chance.uniform(0, 0.06) if chance.happens(0.2) else 0.0

    def flow(self, chance: Chance, beats: DrawnBeats, count: int, step_s: float) -> FloatArray:
        """Flow at each step, scaled so that each beat's sum is its strength."""
        if not len(beats.onsets_s):
            return np.zeros(count)
        times_s = np.arange(count) * step_s
        index = np.maximum(np.searchsorted(beats.onsets_s, times_s) - 1, 0)
        since_s = np.maximum(times_s - beats.onsets_s[index], 0)
        phase = since_s / beats.ejections_s[index] * (1 + self._closing)
        peaks = chance.around(self._peak, 0.12) * beats.strengths ** chance.uniform(-0.2, 0.05)
        within = np.minimum(phase, 1)
        skewed = (within * (1 - self._cut)) ** (math.log(0.5) / np.log(peaks.clip(0.1, 0.6)))[index]
        forward = np.abs(np.sin(np.pi * skewed)) ** chance.around(self._roundness, 0.08)
        left_s = (1 - within) * beats.ejections_s[index]
        forward *= np.tanh(since_s / self._rise_s) * np.tanh(left_s / self._fall_s * 2)
        ripples = self._ripples + chance.normal(0, 0.02, 3)
        forward *= np.exp(ripples @ np.sin(np.outer([2, 3, 4], np.pi * within)))
        closing = (phase - 1) / self._closing
        after = np.maximum(closing - 1, 0) / self._recovery
        back = closing.clip(0, 1) ** 0.8 * np.cos(np.pi / 2 * after)
        back *= np.where(after < 1, 1, self._rebound * np.exp(0.35 * (1 - after)))
        ahead_s = np.append(beats.onsets_s[1:], np.inf)[index] - times_s
        bulge = self._bulge * np.exp(-((ahead_s / beats.ejections_s[index] - 0.13) ** 2) / 0.004)
        sums = np.bincount(index, forward, len(beats.onsets_s))
        flow = forward - chance.around(self._backflow, 0.15) * back + bulge
        return np.asarray(flow * (beats.strengths / np.maximum(sums, 1e-9))[index])
