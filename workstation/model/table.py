"""Rows of one dataclass, held as columns: a day of beats is too many to keep as objects."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import field, fields
from functools import cache
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

RowT = TypeVar("RowT")
_DTYPES: dict[Any, Any] = {float: np.float64, bool: np.bool_, str: object}
_ROWS_AT_ONCE = 1024


def column(unit: str, description: str, default: Any = math.nan, *, or_else: str = "") -> Any:
    """A row's field. A session stores the unit and the description beside the values.

    In a file that is older than this column, the column `or_else` stands for it.
    """
    metadata = {"unit": unit, "description": description}
    return field(default=default, metadata=metadata | ({"or_else": or_else} if or_else else {}))


class Table(Generic[RowT]):
    """The row's fields are float, bool or str. Its first is a time, and rows are in its order."""

    def __init__(self, row_type: type[RowT], rows: Sequence[RowT] = ()) -> None:
        self.row_type = row_type
        self.fields = fields(row_type)  # type: ignore[arg-type]
        self._columns: dict[str, NDArray[Any]] = {
            item.name: np.empty(0, _DTYPES[item.type]) for item in self.fields
        }
        self._length = 0
        self.revision = 0
        """Rises whenever rows come or go."""
        self.extend(rows)

    @classmethod
    def of_columns(cls, row_type: type[RowT], columns: Mapping[str, Any]) -> "Table[RowT]":
        """A column that is absent, as in an older file, takes its field's default."""
        table = copy.copy(_empty(row_type))  # type: ignore[arg-type]
        table._columns = {}
        table._length = length = len(columns[table.fields[0].name])
        for item in table.fields:
            if item.name in columns:
                values = columns[item.name]
            elif item.metadata.get("or_else") in columns:
                values = np.array(columns[item.metadata["or_else"]])
            else:
                values = np.full(length, item.default, _DTYPES[item.type])
            if len(values) != length:
                raise ValueError(f"the column '{item.name}' has {len(values)} of {length} rows")
            table._columns[item.name] = np.asarray(values, _DTYPES[item.type])
        return table

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name][: self._length]

    def __iter__(self) -> Iterator[RowT]:
        for first in range(0, self._length, _ROWS_AT_ONCE):
            columns = (self[name][first : first + _ROWS_AT_ONCE].tolist() for name in self._columns)
            for values in zip(*columns, strict=True):
                yield self.row_type(**dict(zip(self._columns, values, strict=True)))

    def row(self, index: int) -> RowT:
        return self.row_type(**{name: self[name].item(index) for name in self._columns})

    def where(self, chosen: slice | NDArray[Any]) -> "Table[RowT]":
        """A slice gives a view: what is written to its columns is written to these."""
        part = copy.copy(self)
        part._columns = {name: self[name][chosen] for name in self._columns}
        part._length, part.revision = len(part._columns[self.fields[0].name]), 0
        return part

    def columns(self) -> dict[str, NDArray[Any]]:
        return {name: self[name] for name in self._columns}

    def copy(self) -> "Table[RowT]":
        copied = self.where(slice(None))
        copied._columns = {name: values.copy() for name, values in copied._columns.items()}
        return copied

    def is_like(self, other: "Table[RowT]") -> bool:
        """Equal, with NaN equal to NaN."""
        return all(
            np.array_equal(self[x.name], other[x.name], equal_nan=x.type is float)
            for x in self.fields
        )

    @property
    def times_s(self) -> NDArray[np.float64]:
        """Its first column."""
        return self[self.fields[0].name]

    def between(self, start_s: float, stop_s: float) -> "Table[RowT]":
        first, last = np.searchsorted(self.times_s, [start_s, stop_s]).tolist()
        return self.where(slice(first, last))

    def insert(self, row: RowT) -> None:
        """Insert a row in its place by time, after any rows of the same time."""
        time = self.fields[0].name
        place = int(np.searchsorted(self[time], getattr(row, time), "right"))
        self.extend([row])
        for name in self._columns:
            self[name][place:] = np.roll(self[name][place:], 1)

    def remove(self, row: RowT) -> None:
        """The first row that is like it."""
        time = self.fields[0].name
        same = np.flatnonzero(self[time] == getattr(row, time)).tolist()
        one = Table(self.row_type, [row])
        gone = [index for index in same if self.where(slice(index, index + 1)).is_like(one)][:1]
        self._columns = {name: np.delete(self[name], gone) for name in self._columns}
        self._length -= len(gone)
        self.revision += 1

    def drop_first(self, count: int) -> None:
        """Their room is used again."""
        self._length -= count
        for values in self._columns.values():
            values[: self._length] = values[count : count + self._length]
        self.revision += 1

    def extend(self, rows: Sequence[RowT]) -> None:
        self.extend_columns({name: [getattr(row, name) for row in rows] for name in self._columns})

    def extend_columns(self, columns: Mapping[str, Any]) -> None:
        """Add rows that are given as a sequence for each field, or as no sequence at all."""
        if not (count := len(columns.get(self.fields[0].name, ()))):
            return
        length = self._length + count
        for name, values in self._columns.items():
            if length > len(values):
                self._columns[name] = np.empty(length + length // 2, values.dtype)
                self._columns[name][: self._length] = values[: self._length]
            self._columns[name][self._length : length] = columns[name]
        self._length = length
        self.revision += 1


@cache
def _empty(row_type: type[Any]) -> Table[Any]:
    return Table(row_type)
