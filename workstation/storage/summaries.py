"""The least and greatest of each run of samples, so that hours draw as fast as seconds."""

import h5py
import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.errors import WorkstationError

FINEST, _STEP = 128, 16
_FEWEST_BINS = 512


def extremes(low: FloatArray, high: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
    """Of each `size` values, and of any that are left over. NaN only where all are."""
    edges = np.arange(0, len(low), size)
    return np.fmin.reduceat(low, edges), np.fmax.reduceat(high, edges)


def write_summaries(file: h5py.File, name: str, low: FloatArray, high: FloatArray) -> None:
    """For the dataset at `name`, from its extremes at the `FINEST` size."""
    path, size = f"summaries{name}", FINEST
    if path in file:
        del file[path]
    while len(low) >= _FEWEST_BINS:
        file[f"{path}/{size}/min"], file[f"{path}/{size}/max"] = low, high
        low, high = extremes(low, high, _STEP)
        size *= _STEP


class StoredSamples:
    """A dataset as samples. Slices are read from disk when they are asked for."""

    def __init__(self, data: h5py.Dataset, name: str) -> None:
        self._data, self._length = data, len(data)
        levels = data.file.get(f"summaries{name}", {})
        self._levels = {int(size): (x["min"], x["max"]) for size, x in levels.items()}

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice, /) -> FloatArray:
        return self._read(self._data, span)

    def summary(
        self, start: int, stop: int, most: int
    ) -> tuple[int, int, FloatArray, FloatArray] | None:
        """First sample, size, least and greatest of the runs of up to `most` samples."""
        if not (size := max((size for size in self._levels if size <= most), default=0)):
            return None
        span = slice(start // size, -(-stop // size))
        low, high = (self._read(data, span) for data in self._levels[size])
        return span.start * size, size, low, high

    def _read(self, data: h5py.Dataset, span: slice) -> FloatArray:
        try:
            return np.asarray(data[span], np.float64)
        except OSError as error:
            raise WorkstationError(f"{data.file.filename} is damaged: {error}") from error
