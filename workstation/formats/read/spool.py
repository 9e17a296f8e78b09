"""Samples parked on disk while a file is read, so that its size is no limit."""

import tempfile
from collections.abc import Sequence

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.recording import Samples, Span

_IN_MEMORY_BYTES = 256 << 10


class Spool:
    """One channel. Close it to remove its temporary file."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice, /) -> FloatArray:
        start, stop, _ = span.indices(self._length)
        self._file.seek(8 * start)
        return np.frombuffer(self._file.read(8 * max(stop - start, 0)), np.float64).copy()

    def append(self, values: FloatArray) -> None:
        self._file.seek(8 * self._length)
        self._file.write(np.asarray(values, np.float64).tobytes())
        self._length += len(values)

    def close(self) -> None:
        self._file.close()


class WithGaps:
    """Stored samples with their gaps.

    `stored` with NaN put in. A gap is (the stored sample that it precedes, its length).
    """

    def __init__(
        self, stored: Samples, gaps: Sequence[tuple[int, int]], breaks_s: Sequence[Span] = ()
    ) -> None:
        self._stored = stored
        self.breaks_s = breaks_s
        """Those of its gaps that lie between a file's blocks, and are no fault."""
        self._firsts = np.array([0, *(before for before, _ in gaps), len(stored)])
        self._shifts = np.cumsum([0, *(length for _, length in gaps)])
        self._starts = self._firsts[:-1] + self._shifts

    def __len__(self) -> int:
        return len(self._stored) + int(self._shifts[-1])

    def __getitem__(self, span: slice, /) -> FloatArray:
        start, stop, _ = span.indices(len(self))
        values = np.full(max(stop - start, 0), np.nan)
        first, last = np.searchsorted(self._starts, [start, stop], "right").tolist()
        for run in range(max(first - 1, 0), last):
            shift = int(self._shifts[run])
            low = max(int(self._firsts[run]), start - shift)
            high = min(int(self._firsts[run + 1]), stop - shift)
            if low < high:
                values[low + shift - start : high + shift - start] = self._stored[low:high]
        return values
