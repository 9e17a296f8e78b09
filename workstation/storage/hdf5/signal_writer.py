"""Fills one dataset from its start, and reads back all that it writes."""

import errno
import hashlib
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from workstation.model.arrays import FloatArray
from workstation.storage.hdf5.layout import PIECE, set_attributes
from workstation.storage.hdf5.summaries import SummaryWriter

_CHUNK = PIECE // 4


class SignalWriter:
    """Stores one signal, which it takes in pieces of any size."""

    def __init__(self, group: h5py.Group, key: str, attributes: Mapping[str, Any]) -> None:
        self._group, self._key, self._attributes = group, key, attributes
        self._held: list[FloatArray] = [np.empty(0)]
        self._checksum = hashlib.sha256()
        self.summary = SummaryWriter(group.file, f"{group.name}/{key}")
        """Close it after this writer, or delete what it wrote."""
        self.dataset: Any = None
        self.stored = 0
        """How many of the `length` samples are in `dataset` so far."""
        self.length = 0

    def write(self, start: int, values: FloatArray) -> None:
        """Samples that are skipped become NaN. Those before `length` are passed over."""
        while self.length < start:
            self._hold(np.full(min(start - self.length, PIECE), np.nan))
        self._hold(values[self.length - start :])

    def close(self) -> None:
        self._store(self.length - self.stored)
        set_attributes(self.dataset, {**self._attributes, "sha256": self._checksum.hexdigest()})

    def _hold(self, values: FloatArray) -> None:
        self._held.append(values)
        self.length += len(values)
        if (held := self.length - self.stored) >= PIECE:
            self._store(held - held % _CHUNK)

    def _store(self, count: int) -> None:
        values, rest = np.split(np.concatenate(self._held, dtype="<f8"), [count])
        values[np.isnan(values)] = np.nan  # of all its bit patterns, the one that fills a gap
        if self.dataset is None:
            chunks = (int(np.clip(count, 1, _CHUNK)),)
            self.dataset = self._group.create_dataset(
                self._key, (0,), "<f8", maxshape=(None,), fillvalue=np.nan, chunks=chunks
            )
        self.dataset.resize((self.stored + count,))
        if not np.isnan(values).all():  # a long gap takes no room
            self.dataset[self.stored :] = values
        if not np.array_equal(self.dataset[self.stored :].view(np.int64), values.view(np.int64)):
            raise OSError(errno.EIO, "It did not read back as written; the disk may be failing")
        self._checksum.update(values.data)
        self.summary.add(values)
        self._held, self.stored = [rest.copy()], self.stored + count
