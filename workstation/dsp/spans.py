"""Many stretches of one signal, measured at once with no loop over them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workstation.dsp.smooth import Signal

Indices = NDArray[np.intp]


class Spans:
    """Stretches of a signal, each from a start up to a stop. Every result has a value for each.

    Places are in samples, and are rounded. A stretch that would be empty has its first sample.
    """

    def __init__(self, starts: ArrayLike, stops: ArrayLike, length: int) -> None:
        """`length` is that of the signals that will be measured."""
        self.starts: Indices = np.rint(starts).astype(np.intp).clip(0, length - 1)
        self.stops: Indices = np.rint(stops).astype(np.intp).clip(self.starts + 1, length)
        self.counts: Indices = self.stops - self.starts
        self._firsts = np.cumsum(self.counts) - self.counts
        self._places = np.arange(self.counts.sum()) + self._spread(self.starts - self._firsts)

    def max(self, values: Signal) -> Signal:
        return self._reduced(np.maximum, values[self._places])

    def min(self, values: Signal) -> Signal:
        return self._reduced(np.minimum, values[self._places])

    def mean(self, values: Signal) -> Signal:
        return np.asarray(self._reduced(np.add, values[self._places]) / self.counts)

    def argmax(self, values: Signal) -> Indices:
        """The index in the whole signal of each stretch's greatest value."""
        own = values[self._places]
        return self._first(own == self._spread(self._reduced(np.maximum, own)))

    def share_above(self, values: Signal, levels: Signal) -> Signal:
        """The share of each stretch that lies above its own level."""
        is_above = values[self._places] > self._spread(levels)
        return np.asarray(self._reduced(np.add, is_above.astype(float)) / self.counts)

    def first_below(self, values: Signal, levels: Signal) -> Indices:
        """The first sample below each stretch's own level, or else its last sample."""
        return self._first(values[self._places] < self._spread(levels))

    def last_rise(self, values: Signal, levels: Signal) -> Signal:
        """Where each stretch last rises through its own level, between samples; else its start."""
        is_below = values[self._places] < self._spread(levels)
        last = self._reduced(np.maximum, np.where(is_below, self._places, -1))
        at = np.maximum(last, self.starts)
        before, after = values[at], values[np.minimum(at + 1, len(values) - 1)]
        return np.asarray(at + ((levels - before) / np.maximum(after - before, 1e-12)).clip(0, 1))

    def slope(self, x: Signal, y: Signal) -> Signal:
        """The least-squares slope of `y` on `x`; NaN where `x` does not vary."""
        dx, dy = (v[self._places] - self._spread(self.mean(v)) for v in (x, y))
        spread = self._reduced(np.add, dx * dx)
        return np.asarray(self._reduced(np.add, dx * dy) / np.where(spread > 0, spread, np.nan))

    def _spread(self, each: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(each, self.counts)

    def _reduced(self, how: np.ufunc, own: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(how.reduceat(own, self._firsts))

    def _first(self, holds: NDArray[np.bool_]) -> Indices:
        lasts = self._spread(self.stops - 1)
        return self._reduced(np.minimum, np.where(holds, self._places, lasts))


def rows_from(values: Signal, firsts: Indices, counts: Indices) -> Signal:
    """A row for each stretch of one sample or more. The shorter ones hold their last value."""
    return values[firsts[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1)]


def sums_between(values: NDArray[Any], starts: Indices, stops: Indices) -> NDArray[Any]:
    """The sum of each stretch of values that have no NaN; 0 for an empty one."""
    totals = np.append(0, np.cumsum(values))
    return np.asarray(totals[np.maximum(stops, starts)] - totals[starts])


def at(values: Signal, places: Signal) -> Signal:
    """Interpolate between samples; the end values are held."""
    places = places.clip(0, len(values) - 1)
    whole = places.astype(np.intp)
    following = values[np.minimum(whole + 1, len(values) - 1)]
    return np.asarray(values[whole] + (places - whole) * (following - values[whole]))


def neighbours(values: NDArray[Any], reach: int) -> NDArray[Any]:
    """A row for each value, with it and `reach` others to each side, mirrored at the ends."""
    places = np.abs(np.add.outer(np.arange(len(values)), np.arange(-reach, reach + 1)))
    last = len(values) - 1
    return np.asarray(values[np.abs(last - np.abs(last - places)).clip(0, last)])
