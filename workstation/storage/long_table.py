"""A table that grows all day in level memory: its older rows move to a temporary file."""

import math
import tempfile
import weakref
from bisect import bisect_left
from collections.abc import Container
from contextlib import suppress
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from workstation.model.results.heading import Columns, Heading
from workstation.model.table import Table

KEPT_ROWS = 4096
"""At least five minutes of a mouse's beats."""
_SAMPLES_KEPT = 2  # the trends', and the chart's
_STORED: dict[Any, Any] = {float: np.float64, bool: np.bool_, str: np.uint32}


class LongTable:
    """An output's rows, as a `RowSink` and a `RowSource`. The newest are in `recent`."""

    def __init__(self, heading: Heading) -> None:
        self.recent = recent = Table(heading.row_type)
        self._record = np.dtype([(x.name, _STORED[x.type]) for x in recent.fields])
        self._texts: dict[str, int] = {}
        self._file: IO[bytes] | None = None
        self._old_count = 0
        self._old_until_s = -math.inf
        self._samples: dict[int, tuple[int, NDArray[Any]]] = {}
        """For each step between rows, the first row's index and the rows that were last read."""

    def __len__(self) -> int:
        return self._old_count + len(self.recent)

    @property
    def last_start_s(self) -> float:
        return float(self.recent.times_s[-1:].max(initial=-math.inf))

    def add(self, columns: Columns) -> None:
        self.recent.extend_columns(columns)
        self._put_away()

    def index_at(self, time_s: float) -> int:
        if time_s > self._old_until_s or not self._old_count:
            return self._old_count + int(np.searchsorted(self.recent.times_s, time_s))
        return bisect_left(range(self._old_count), time_s, key=lambda i: self._read([i], 1)[0][0])

    def rows(self, span: slice, names: Container[str] | None = None) -> Table[Any]:
        first, stop, step = span.indices(len(self))
        old = self._old_count
        first_recent = max(first - old, (first - old) % step)
        recent = self.recent.where(slice(first_recent, max(stop - old, 0), step))
        if first >= old:
            return recent.copy()
        rows = self._as_table(self._old_rows(first, min(stop, old), step))
        rows.extend_columns(recent.columns())
        return rows

    def _put_away(self) -> None:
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
            self._old_count += count
            self._old_until_s = records[-1][0]

    def _old_rows(self, first: int, stop: int, step: int) -> NDArray[Any]:
        if step == 1:
            return self._read([first], max(stop - first, 0))
        wanted = range(first, stop, step)
        known_first, known = self._samples.pop(step, (0, np.empty(0, self._record)))
        skipped, out_of_step = divmod(first - known_first, step)
        known = known[:0] if skipped < 0 or out_of_step else known[skipped:]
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

    def _as_records(self, rows: Table[Any]) -> NDArray[Any]:
        records, texts = np.empty(len(rows), self._record), self._texts
        for name, values in rows.columns().items():
            is_text = values.dtype == object
            records[name] = [texts.setdefault(x, len(texts)) for x in values] if is_text else values
        return records

    def _as_table(self, records: NDArray[Any]) -> Table[Any]:
        texts = np.array(list(self._texts), object)
        columns = {
            x.name: texts[records[x.name]] if x.type is str else records[x.name].copy()
            for x in self.recent.fields
        }
        return Table.of_columns(self.recent.row_type, columns)


def _close(file: IO[bytes]) -> None:
    with suppress(OSError):  # what a full disk refused is still in its buffer
        file.close()
