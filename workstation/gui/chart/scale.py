"""Axis ranges and ticks that keep still."""

import math

import numpy as np

from workstation.model.arrays import FloatArray

_TIME_STEPS_S = (
    *(0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 360, 720, 1440)),
)


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(m * power for m in (1, 2, 5, 10) if m * power >= least * (1 - 1e-9))


def time_step_s(least_s: float) -> float:
    return next((step for step in _TIME_STEPS_S if step >= least_s), round_step(least_s))


def multiples(step: float, low: float, high: float) -> list[float]:
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Scale:
    """A lane's range. It widens at once for the data, and narrows when they fill little of it."""

    def __init__(self, least_span: float, *, from_zero: bool = False) -> None:
        self._least_span, self._from_zero = least_span, from_zero
        self.low, self.high = 0.0, max(least_span, 1.0)
        self._is_set = False

    def fit(self, *series: FloatArray) -> bool:
        """Whether the range changed."""
        lows = [float(np.fmin.reduce(values)) for values in series if len(values)]
        highs = [float(np.fmax.reduce(values)) for values in series if len(values)]
        low = min((value for value in lows if math.isfinite(value)), default=None)
        high = max((value for value in highs if math.isfinite(value)), default=None)
        if low is None or high is None:
            return False
        low = 0.0 if self._from_zero else low
        span = max(high - low, self._least_span, 1e-3 * abs(high), 1e-9)
        holds = self.low <= low and high <= self.high
        if self._is_set and holds and span > 0.55 * (self.high - self.low):
            return False
        step, spare = round_step(span / 20), 0.12 * span + (span - (high - low)) / 2
        self.low = 0.0 if self._from_zero else math.floor((low - spare) / step) * step
        self.high = math.ceil((high + spare) / step) * step
        self._is_set = True
        return True
