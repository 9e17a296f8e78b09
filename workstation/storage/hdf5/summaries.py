"""The least and greatest of each run of samples, so that hours draw as fast as seconds."""

import h5py
import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.errors import WorkstationError
from workstation.storage.hdf5.layout import PIECE

SUMMARIES = "summaries"
_FINEST, _STEP = 128, 16
_FEWEST_BINS = 512
_CHUNK = 4096


def extremes(low: FloatArray, high: FloatArray, size: int) -> tuple[FloatArray, FloatArray]:
    """The least and greatest of each `size` values, and of the rest. NaN only where all are."""
    edges = np.arange(0, len(low), size)
    return np.fmin.reduceat(low, edges), np.fmax.reduceat(high, edges)


class SummaryWriter:
    """Stores the summaries of the dataset at `name`, the finest as they come, to save memory."""

    def __init__(self, file: h5py.File, name: str) -> None:
        self._file, self._path = file, f"{SUMMARIES}{name}"
        self._finest: list[h5py.Dataset] = []
        file.pop(self._path, None)

    def add(self, values: FloatArray) -> None:
        """Summarise the next piece.

        All pieces but the last are long, and hold whole runs. A short signal gets no summary.
        """
        if not self._finest and len(values) >= _FINEST * _FEWEST_BINS:
            self._finest = [
                self._file.create_dataset(
                    f"{self._path}/{_FINEST}/{end}", (0,), "<f8", maxshape=(None,), chunks=(_CHUNK,)
                )
                for end in ("min", "max")
            ]
        if self._finest and len(values):
            for data, found in zip(self._finest, extremes(values, values, _FINEST), strict=True):
                data.resize(((start := len(data)) + len(found),))
                data[start:] = found

    def close(self, name: str = "") -> None:
        """Finish the summaries. With a `name`, link them under that name of the dataset too."""
        if not self._finest:
            return
        lows, highs = self._finest
        spans = (slice(start, start + PIECE) for start in range(0, len(lows), PIECE))
        low, high = np.hstack([extremes(lows[span], highs[span], _STEP) for span in spans])
        group, size = self._file[self._path], _FINEST * _STEP
        while len(low) >= _FEWEST_BINS:
            group[f"{size}/min"], group[f"{size}/max"] = low, high
            low, high = extremes(low, high, _STEP)
            size *= _STEP
        if name:
            self._file[f"{SUMMARIES}{name}"] = group


class StoredSamples:
    """A dataset as samples. Slices are read from disk when they are asked for."""

    def __init__(self, data: h5py.Dataset, name: str) -> None:
        self._data, self._length = data, len(data)
        levels = data.file.get(f"{SUMMARIES}{name}", {})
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
