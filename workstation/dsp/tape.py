"""A stretch of an endless signal, addressed by absolute sample index."""

import numpy as np
from numpy.typing import NDArray


class Tape:
    """A window on an endless signal. What was never written, or is forgotten, reads as `blank`."""

    def __init__(self, blank: float = np.nan) -> None:
        self._blank = blank
        self._store = np.full(1024, blank, dtype=np.float64)
        self._origin = 0
        self.start = 0
        """The first index still held."""
        self.stop = 0
        """One past the last index written."""

    def read(self, start: int, stop: int) -> NDArray[np.float64]:
        """A copy, always of `stop - start` samples."""
        if self.start <= start <= stop <= self.stop:
            return self._store[start - self._origin : stop - self._origin].copy()
        values = np.full(max(stop - start, 0), self._blank, dtype=np.float64)
        low, high = max(start, self.start), min(stop, self.stop)
        if low < high:
            held = self._store[low - self._origin : high - self._origin]
            values[low - start : high - start] = held
        return values

    def write(self, start: int, values: NDArray[np.float64]) -> None:
        stop = start + len(values)
        if stop > self.start and stop - self._origin > len(self._store):
            self._make_room(stop - self.start)
        low = max(start, self.start)
        if low < stop:
            self._store[low - self._origin : stop - self._origin] = values[low - start :]
        self.stop = max(self.stop, stop)

    def append(self, values: NDArray[np.float64]) -> None:
        self.write(self.stop, values)

    def forget_before(self, index: int) -> None:
        self.start = max(self.start, index)

    def _make_room(self, count: int) -> None:
        """Make room, in place if possible: a day of large new arrays would fragment the heap."""
        held = self._store[self.start - self._origin : self.stop - self._origin]
        if not 1.25 * count <= len(self._store) <= 3 * count + 2048:
            self._store = np.empty(3 * count // 2 + 1024)
        self._store[: len(held)] = held
        self._store[len(held) :] = self._blank
        self._origin = self.start
