"""The parts that a session file is made of; docs/session-format.md describes the whole."""

import hashlib
import re
from collections.abc import Container, Mapping
from typing import Any, TypeVar

import h5py
import numpy as np
from numpy.typing import NDArray

from workstation.model.arrays import FloatArray
from workstation.model.table import Table

FORMAT = "aortic-workstation"
FORMAT_VERSION = 1
PIECE = 1 << 17
"""Samples that are read or written at once."""

RowT = TypeVar("RowT")


def storable(text: str) -> str:
    """HDF5 strings hold neither NUL nor half of a surrogate pair."""
    return re.sub("[\0\ud800-\udfff]", "\ufffd", text)


def set_attributes(node: h5py.HLObject, values: Mapping[str, Any]) -> None:
    for key, value in values.items():
        if isinstance(value, bool):
            value = np.uint8(value)
        node.attrs[storable(key)] = storable(value) if isinstance(value, str) else value


def attributes_of(node: h5py.HLObject) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    return {key: plain(value) for key, value in node.attrs.items()}


def free_key(taken: Container[str], name: str) -> str:
    """`name` as a key for a group that has the members in `taken`."""
    base = storable(name).replace("/", "_").strip(". ") or "unnamed"
    key, number = base, 1
    while key in taken:
        number += 1
        key = f"{base}-{number}"
    return key


def write_column(
    group: h5py.Group, name: str, values: NDArray[Any], about: Mapping[str, str]
) -> None:
    if values.dtype == object:
        values = np.array([storable(text) for text in values], dtype=h5py.string_dtype())
    elif values.dtype == bool:
        values = values.astype(np.uint8)
    set_attributes(group.create_dataset(free_key(group, name), data=values), about)


def write_table(
    parent: h5py.Group, name: str, table: Table[Any], units: Mapping[str, str] | None = None
) -> None:
    """As a group of parallel datasets, each with its description and its usual or given unit."""
    if name in parent:
        del parent[name]
    group = parent.create_group(name, track_order=True)
    for item in table.fields:
        unit = (units or {}).get(item.name, item.metadata["unit"])
        write_column(group, item.name, table[item.name], {**item.metadata, "unit": unit})


def read_columns(group: h5py.Group) -> dict[str, NDArray[Any]]:
    return {
        name: (data.asstr(errors="replace") if h5py.check_string_dtype(data.dtype) else data)[()]
        for name, data in group.items()
        if isinstance(data, h5py.Dataset)
    }


def read_table(parent: h5py.Group, name: str, row_type: type[RowT]) -> Table[RowT]:
    if name not in parent:
        return Table(row_type)
    return Table.of_columns(row_type, read_columns(parent[name]))


class SignalWriter:
    """Fills one dataset from its start, in pieces of any size, and records its checksum."""

    def __init__(self, group: h5py.Group, key: str, attributes: Mapping[str, Any]) -> None:
        self._group, self._key, self._attributes = group, key, attributes
        self._dataset: h5py.Dataset | None = None
        self._held: list[FloatArray] = [np.empty(0)]
        self._stored = 0
        self._checksum = hashlib.sha256()
        self.length = 0

    def write(self, start: int, values: FloatArray) -> None:
        """Samples that are skipped become NaN. Those before `length` are passed over."""
        while self.length < start:
            self._hold(np.full(min(start - self.length, PIECE), np.nan))
        self._hold(values[self.length - start :])

    def close(self) -> h5py.Dataset:
        dataset = self._store()
        set_attributes(dataset, {**self._attributes, "sha256": self._checksum.hexdigest()})
        return dataset

    def _hold(self, values: FloatArray) -> None:
        self._held.append(values)
        self.length += len(values)
        if self.length - self._stored >= PIECE:
            self._store()

    def _store(self) -> h5py.Dataset:
        values = np.concatenate(self._held, dtype="<f8")
        if self._dataset is None:
            chunk = int(np.clip(len(values), 1, PIECE // 4))
            self._dataset = self._group.create_dataset(
                self._key, (0,), "<f8", maxshape=(None,), chunks=(chunk,)
            )
        self._dataset.resize((self.length,))
        self._dataset[self._stored :] = values
        self._checksum.update(values.data)
        self._held, self._stored = [np.empty(0)], self.length
        return self._dataset


def checksum_of(dataset: h5py.Dataset) -> str:
    """SHA-256 of the samples as little-endian float64."""
    checksum = hashlib.sha256()
    for start in range(0, len(dataset), PIECE):
        checksum.update(np.asarray(dataset[start : start + PIECE], "<f8").data)
    return checksum.hexdigest()
