"""A table that stays on disk: a long session has too many beats to read them all."""

from bisect import bisect_left
from collections.abc import Container
from dataclasses import fields
from functools import cached_property
from typing import Any

import h5py

from workstation.model.table import Table

UNEDITED = "_unedited"
"""The ending of the name of a table or a column that is kept beside its edited form."""


class StoredTable:
    """A group of parallel datasets, as a `RowSource`."""

    def __init__(self, group: h5py.Group, row_type: type[Any], *, is_unedited: bool) -> None:
        """If it `is_unedited`, a column that an earlier release has edited is read as it was."""
        self.group = group
        self._row_type = row_type
        self._ending = UNEDITED if is_unedited else ""
        self._times_s = group[fields(row_type)[0].name]
        self._length = len(self._times_s)

    def __len__(self) -> int:
        return self._length

    def index_at(self, time_s: float) -> int:
        return bisect_left(self._times_s, time_s, hi=self._length)

    def rows(self, span: slice, names: Container[str] | None = None) -> Table[Any]:
        columns = {k: data[span] for k, data in self._columns.items() if not names or k in names}
        return Table.of_columns(self._row_type, columns)

    @cached_property
    def _columns(self) -> dict[str, Any]:
        stored = dict(self.group.items())
        names = (item.name for item in fields(self._row_type) if item.name in stored)
        return {name: readable(stored.get(name + self._ending, stored[name])) for name in names}


def readable(data: h5py.Dataset) -> Any:
    return data.asstr(errors="replace") if h5py.check_string_dtype(data.dtype) else data
