"""A table that stays on disk: a long session has too many beats to read them all."""

from bisect import bisect_left
from collections.abc import Container, Mapping
from dataclasses import fields
from typing import Any, Generic, TypeVar

import h5py

from workstation.model.table import Table

RowT = TypeVar("RowT")


class StoredTable(Generic[RowT]):
    def __init__(self, group: Mapping[str, h5py.Dataset], row_type: type[RowT]) -> None:
        self._row_type = row_type
        names = [item.name for item in fields(row_type)]  # type: ignore[arg-type]
        self._times = group[names[0]]
        self._length = len(self._times)
        self._columns = {name: readable(group[name]) for name in names if name in group}

    def __len__(self) -> int:
        return self._length

    def index_at(self, time_s: float) -> int:
        """The first row at or after it."""
        return bisect_left(self._times, time_s, hi=self._length)

    def between(self, start_s: float, stop_s: float) -> Table[RowT]:
        return self.rows(slice(self.index_at(start_s), self.index_at(stop_s)))

    def rows(self, span: slice, names: Container[str] | None = None) -> Table[RowT]:
        """Read some rows. With `names`, the other columns are left at their defaults."""
        return Table.of_columns(
            self._row_type,
            {k: data[span] for k, data in self._columns.items() if not names or k in names},
        )


def readable(data: h5py.Dataset) -> Any:
    return data.asstr(errors="replace") if h5py.check_string_dtype(data.dtype) else data
