"""What goes into the two networks and what comes out: the one layout for training and for use.

Both run at the species' analysis rate, which gives every species' beat about as many samples as
a pig's, and both step a frame at a time.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Signal = NDArray[np.float64]

FRAME = 8
"""Samples in a frame."""
MOST_LINES = 4
SITES = ("aortic", "carotid", "brachial", "radial", "peripheral", "femoral")
"""Nearest the heart first."""
SHORTEST_START, LONGEST_START = 192, 768
"""The running means begin at the mean of this many samples: as many as there are."""
CONTEXT_FRAMES = 100
"""The time constant of the networks' own running mean."""
_LEVEL_SAMPLES, _SCALE_SAMPLES = 500, 750
_SMALLEST_SCALE_MMHG = 0.25
_LARGEST_INPUT = 12.0

PRESSURE_LAG, VALVE_LAG = 32, 56
"""The valve network gives pressure, and all else, for this many samples ago on its first line."""
PRESSURE, OPENNESS, FLOW = (slice(FRAME * part, FRAME * (part + 1)) for part in range(3))
TRANSIT, TRACE_ERROR, SYSTOLIC_ERROR, EJECTION_ERROR = range(3 * FRAME, 3 * FRAME + 4)
TRANSIT_UNIT = 20.0
"""In samples. The three errors are the logarithms of a mean absolute error."""
RELATIONS = ("in step", "swapped", "out of step", "unrelated")
RELATION = slice(EJECTION_ERROR + 1, EJECTION_ERROR + 1 + len(RELATIONS))
STIFFENING_PER_MMHG = 0.0075
"""The flow that it gives is the true one times exp(this x (mean pressure - 90 mmHg))."""

LINE_LAG = 64
"""The line network names what a line was this many samples ago."""
LINE_KINDS = (
    "arterial", "damped", "upside down", "venous", "ventricular", "disturbed", "compressions",
    "no pulse",
)  # fmt: skip


def seats(sites: Sequence[str]) -> list[int | None]:
    """For each of the valve network's inputs, the index of the line that it reads, if any.

    The first is the line nearest the heart, and the second is a femoral line.
    """
    first, *rest = sorted(range(len(sites)), key=lambda index: SITES.index(sites[index]))
    femoral = rest.pop() if rest and sites[rest[-1]] == "femoral" else None
    return [first, femoral, *rest, None, None][:MOST_LINES]


def valve_facts(sites: Sequence[str | None], samples_a_scale: float, size: float) -> Floats:
    """What the valve network is told: each input's site, and the build of the animal.

    `samples_a_scale` is the species' time scale times its analysis rate, and `size` is the
    animal's weight over its species' usual one, or NaN.
    """
    known = math.isfinite(size)
    build = [known, math.log(min(max(size, 0.03), 3)) / 2 if known else 0]
    places = [site == each for site in sites for each in SITES]
    return np.array([*places, *build, *line_facts(samples_a_scale)], np.float32)


def line_facts(samples_a_scale: float) -> Floats:
    return np.array([5 * math.log(samples_a_scale / 220)], np.float32)


class RunningMean:
    """An exponential mean along the first axis, carried on from block to block."""

    def __init__(self, time_constant: float, start_count: int) -> None:
        self._kept = 1 - 1 / time_constant
        self._start_count = start_count
        self._last: Signal | None = None
        self._most = round(100 * time_constant)

    def __call__(self, values: NDArray[np.floating]) -> Signal:
        if len(values) > self._most:  # the powers below would overflow
            return np.concatenate([self(values[: self._most]), self(values[self._most :])])
        if self._last is None:
            self._last = values[: self._start_count].mean(axis=0, keepdims=True, dtype=np.float64)
        powers, weights = _powers(self._kept, len(values))
        means = powers * (self._last + (values * weights).cumsum(axis=0))
        self._last = means[-1:]
        return np.asarray(means)


@lru_cache(maxsize=32)
def _powers(kept: float, count: int) -> tuple[Signal, Signal]:
    powers = np.exp(math.log(kept) * np.arange(1, count + 1))[:, None]
    return powers, (1 - kept) / powers


@dataclass(frozen=True)
class Inputs:
    waves: Floats
    """A row a frame: its samples in turn, each with a value for every input."""
    state: Floats
    """A row a frame: the level and the size of the pulse, then the facts."""
    level_mmhg: Signal
    """For each sample, the mean of the lines' running means."""
    scale_mmhg: Signal
    """For each sample, the lines' running mean distance from their levels."""


class Normaliser:
    """Takes from each line its running mean, and divides all by one running scale."""

    def __init__(self, is_used: Sequence[bool], facts: Floats, start_count: int) -> None:
        self._is_used, self._facts = np.array(is_used), facts
        self._levels = RunningMean(_LEVEL_SAMPLES, start_count)
        self._scale = RunningMean(_SCALE_SAMPLES, start_count)

    def __call__(self, lines_mmhg: Signal) -> Inputs:
        """Normalise the next samples.

        `lines_mmhg` has a column for each input that is used, and whole frames of rows.
        """
        levels = self._levels(lines_mmhg)
        swings, share = lines_mmhg - levels, np.full((levels.shape[1], 1), 1 / levels.shape[1])
        scale, level = self._scale(np.abs(swings) @ share) + _SMALLEST_SCALE_MMHG, levels @ share
        waves = np.zeros((len(swings), len(self._is_used)), np.float32)
        waves[:, self._is_used] = (swings / scale).clip(-_LARGEST_INPUT, _LARGEST_INPUT)
        state = np.empty((len(swings) // FRAME, 2 + len(self._facts)), np.float32)
        state[:, :1] = 2 * np.arcsinh(level[::FRAME] / 20) - 4.2
        state[:, 1:2] = 1.5 * np.log(scale[::FRAME] / 8)
        state[:, 2:] = self._facts
        return Inputs(waves.reshape(len(state), -1), state, level[:, 0], scale[:, 0])
