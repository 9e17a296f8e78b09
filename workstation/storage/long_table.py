"""A table that grows all day in level memory: its older rows move to a temporary file."""

import math
import tempfile
import weakref
from bisect import bisect_left
from contextlib import suppress
from typing import IO, Any, Generic

import numpy as np
from numpy.typing import NDArray

from workstation.model.table import RowT, Table

KEPT_ROWS = 4096
"""At least five minutes of a mouse's beats."""
_SAMPLES_KEPT = 2  # the trends', and the chart's
_STORED: dict[Any, Any] = {float: np.float64, bool: np.bool_, str: np.uint32}


class LongTable(Generic[RowT]):
    """Add rows to `recent`, and then call `put_away`."""

    def __init__(self, recent: Table[RowT]) -> None:
        self.recent = recent
        self._record = np.dtype([(x.name, _STORED[x.type]) for x in recent.fields])
        self._texts: dict[str, int] = {}
        self._file: IO[bytes] | None = None
        self._old_count, self._old_until_s = 0, -math.inf
        self._samples: dict[int, tuple[int, NDArray[Any]]] = {}
        """For each step between rows, the first row's index and the rows that were last read."""

    def __len__(self) -> int:
        return self._old_count + len(self.recent)

    def put_away(self) -> None:
        """Move the older rows to the file. While it cannot be written, they stay in memory."""
        if (count := len(self.recent) - KEPT_ROWS) < KEPT_ROWS:
            return
        with suppress(OSError):
            if not self._file:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, _close, self._file)
            records = self._as_records(self.recent.where(slice(count)))
            self._file.seek(self._old_count * self._record.itemsize)
            self._file.write(records.tobytes())
            self._file.flush()
            self.recent.drop_first(count)
            self._old_count, self._old_until_s = self._old_count + count, records[-1][0]

    def between(self, start_s: float, stop_s: float, most: int | None = None) -> Table[RowT]:
        """Read a stretch's rows; with `most`, an even sample of no more than that many."""
        first, stop = self._index_at(start_s), self._index_at(stop_s)
        step = 1 << ((stop - first - 1) // most).bit_length() if most and stop > first else 1
        first, old = -(-first // step) * step, self._old_count
        if first >= old:
            return self.recent.where(slice(first - old, max(stop - old, 0), step))
        rows = self._as_table(self._old_rows(first, min(stop, old), step))
        rows.extend_columns(
            self.recent.where(slice(-old % step, max(stop - old, 0), step)).columns()
        )
        return rows

    def _index_at(self, time_s: float) -> int:
        if time_s > self._old_until_s or not self._old_count:
            times_s = self.recent[self.recent.fields[0].name]
            return self._old_count + int(np.searchsorted(times_s, time_s))
        return bisect_left(range(self._old_count), time_s, key=lambda i: self._read([i], 1)[0][0])

    def _old_rows(self, first: int, stop: int, step: int) -> NDArray[Any]:
        if step == 1:
            return self._read([first], max(stop - first, 0))
        wanted = range(first, stop, step)
        known_first, known = self._samples.pop(step, (0, np.empty(0, self._record)))
        known = known[(first - known_first) // step if first >= known_first else len(known) :]
        rows = np.concatenate([known[: len(wanted)], self._read(wanted[len(known) :], 1)])
        self._samples = dict([*self._samples.items(), (step, (first, rows))][-_SAMPLES_KEPT:])
        return rows

    def _read(self, firsts: range | list[int], count: int) -> NDArray[Any]:
        assert self._file  # there are old rows
        size, parts = self._record.itemsize, []
        for first in firsts:
            self._file.seek(first * size)
            parts.append(self._file.read(count * size))
        return np.frombuffer(b"".join(parts), self._record)

    def _as_records(self, rows: Table[RowT]) -> NDArray[Any]:
        records, texts = np.empty(len(rows), self._record), self._texts
        for name, values in rows.columns().items():
            is_text = values.dtype == object
            records[name] = [texts.setdefault(x, len(texts)) for x in values] if is_text else values
        return records

    def _as_table(self, records: NDArray[Any]) -> Table[RowT]:
        texts = np.array(list(self._texts), object)
        columns = {
            x.name: texts[records[x.name]] if x.type is str else records[x.name].copy()
            for x in self.recent.fields
        }
        return Table.of_columns(self.recent.row_type, columns)


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # what a full disk refused is still in its buffer
        file.close()
