"""Axis ranges and ticks that keep still."""

import math

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.recording import Span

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
    """A lane's range. Until it is held, it follows the data, and always includes `usual`."""

    def __init__(
        self, least_span: float, *, from_zero: bool = False, usual: Span | None = None
    ) -> None:
        self._least_span, self._from_zero, self._usual = least_span, from_zero, usual
        self.low, self.high = usual or (0.0, max(least_span, 1.0))
        self.is_held = self._is_set = False

    def hold(self, low: float, high: float) -> None:
        self.low, self.high, self.is_held = low, high, True

    def fit(self, *series: FloatArray) -> None:
        """Widen at once for the data, and narrow when they fill little of the range."""
        if not self.is_held and (found := extent(*series)):
            low, high = self.around(found)
            holds = self.low <= found[0] and found[1] <= self.high
            if not (self._is_set and holds and high - low > 0.68 * (self.high - self.low)):
                self._set(low, high)

    def settle(self, found: Span) -> None:
        """Hold a range that has room for the data to rise and fall."""
        if not self._usual:
            spare = max(0.2 * (found[1] - found[0]), 0.02 * abs(found[1]))
            found = found[0] - spare, found[1] + spare
        self._set(*self.around(found))
        self.is_held = True

    def around(self, found: Span) -> Span:
        """Round limits that just contain these values."""
        low, high = 0.0 if self._from_zero else found[0], found[1]
        span = max(high - low, self._least_span, 1e-3 * abs(high), 1e-9)
        step, spare = round_step(span / 20), 0.12 * span + (span - (high - low)) / 2
        low = 0.0 if self._from_zero else math.floor((low - spare) / step) * step
        return low, math.ceil((high + spare) / step) * step

    def _set(self, low: float, high: float) -> None:
        usual = self._usual or (low, high)
        self.low, self.high, self._is_set = min(low, usual[0]), max(high, usual[1]), True


def extent(*series: FloatArray) -> Span | None:
    """The least and the greatest of some values; None if none is finite."""
    ends = [(float(np.fmin.reduce(x)), float(np.fmax.reduce(x))) for x in series if len(x)]
    known = [(low, high) for low, high in ends if high - low < 1e30]
    return (min(x for x, _ in known), max(x for _, x in known)) if known else None
