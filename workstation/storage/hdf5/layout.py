"""The parts that a session file is made of; docs/session-format.md describes the whole."""

import hashlib
import json
from collections.abc import Container, Mapping
from typing import Any, TypeVar

import h5py
import numpy as np
from numpy.typing import NDArray

from workstation.model.table import Table
from workstation.model.text import storable
from workstation.storage.hdf5.stored_table import readable

FORMAT = "aortic-workstation"
FORMAT_VERSION = 1
PIECE = 1 << 17
"""Samples that are read or written at once."""

_LONGEST_KEY = 1000
_ALL = slice(None)
RowT = TypeVar("RowT")


def attribute_key(key: str) -> str:
    """HDF5 refuses an attribute whose name is empty, or is tens of kilobytes long."""
    return storable(key)[:_LONGEST_KEY] or "unnamed"


def set_attributes(node: h5py.HLObject, values: Mapping[str, Any]) -> None:
    for key, value in values.items():
        if isinstance(value, bool):
            value = np.uint8(value)
        node.attrs[attribute_key(key)] = storable(value) if isinstance(value, str) else value


def attributes_of(node: h5py.HLObject) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        return value.decode(errors="replace") if isinstance(value, bytes) else value

    return {key: plain(value) for key, value in node.attrs.items()}


def free_key(taken: Container[str], name: str) -> str:
    """Turn `name` into an HDF5 key that is not in `taken`."""
    base = storable(name)[:_LONGEST_KEY].replace("/", "_").strip(". ") or "unnamed"
    key, number = base, 1
    while key in taken:
        number += 1
        key = f"{base}-{number}"
    return key


def _stored(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype == object:
        return np.array([storable(text) for text in values], dtype=h5py.string_dtype())
    return values.astype(np.uint8) if values.dtype == bool else values


class GrowingTable:
    """Parallel datasets, written some rows at a time. Rows that a column skips are NaN."""

    def __init__(self, parent: h5py.Group, name: str) -> None:
        self.group = parent.create_group(name, track_order=True)
        self._datasets: dict[str, h5py.Dataset] = {}
        self._length = 0

    def extend(
        self, columns: Mapping[str, tuple[NDArray[Any], Mapping[str, str]]], count: int
    ) -> None:
        """Append `count` rows. A column gets its attributes when it is first seen."""
        start, self._length = self._length, self._length + count
        for name, (values, about) in columns.items():
            values = _stored(values)
            if name not in self._datasets:
                self._datasets[name] = self.group.create_dataset(
                    free_key(self.group, name),
                    (0, *values.shape[1:]),
                    values.dtype,
                    maxshape=(None,) * values.ndim,
                    chunks=(max(count, 16), *values.shape[1:]),
                    fillvalue=np.nan if values.dtype == float else None,
                )
                set_attributes(self._datasets[name], about)
            data = self._datasets[name]
            data.resize((self._length, *map(max, data.shape[1:], values.shape[1:])))
            data[slice(start, None), *map(slice, values.shape[1:])] = values
        for data in self._datasets.values():
            data.resize(self._length, axis=0)


def write_table(parent: h5py.Group, name: str, table: Table[Any]) -> None:
    """Store a table as a group of parallel datasets, each with its description and unit."""
    if name in parent:
        del parent[name]
    group = parent.create_group(name, track_order=True)
    for item in table.fields:
        set_attributes(
            group.create_dataset(item.name, data=_stored(table[item.name])), item.metadata
        )


def read_json(node: h5py.HLObject, key: str, default: Any) -> Any:
    """Read an attribute that holds JSON."""
    text = node.attrs.get(key, "")
    return json.loads(text) if text else default


def read_columns(group: h5py.Group, span: slice = _ALL) -> dict[str, NDArray[Any]]:
    return {
        name: readable(data)[span] for name, data in group.items() if isinstance(data, h5py.Dataset)
    }


def read_table(parent: h5py.Group, name: str, row_type: type[RowT]) -> Table[RowT]:
    if name not in parent:
        return Table(row_type)
    return Table.of_columns(row_type, read_columns(parent[name]))


def checksum_of(dataset: h5py.Dataset) -> str:
    """SHA-256 of the samples as little-endian float64."""
    checksum = hashlib.sha256()
    for start in range(0, len(dataset), PIECE):
        checksum.update(np.asarray(dataset[start : start + PIECE], "<f8").data)
    return checksum.hexdigest()
