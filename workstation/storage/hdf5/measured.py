"""Each channel's own measurements in a session: written once, and read with the edits made."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from workstation.model.annotations.notes import STALE, Annotations
from workstation.model.results.outputs import Heading, NewRows
from workstation.model.table import Table
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.session import read_channels
from workstation.storage.hdf5.stored_table import StoredTable

_GROUP, _WAITING = "measured", "measuring"
_EDITED = {"valid": "valid_unedited", "reason": "reason_unedited"}
_HELD_ROWS = 4096


class MeasuredWriter:
    """Takes tables and their rows as they come. `close` puts them into analyses."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        # A group with no name would be simpler, but HDF5 loses parts of one from a small cache.
        self._waiting = file.create_group(_WAITING)
        self._tables: dict[str, tuple[Heading, layout.GrowingTable]] = {}
        self._held: dict[str, Table[Any]] = {}

    @property
    def has_tables(self) -> bool:
        return bool(self._tables)

    def write(self, item: Heading | NewRows, inputs: str = "") -> None:
        """Begin a table, or add to one. Rows whose heading was lost are passed over.

        A table that is copied has the `inputs` of the original.
        """
        if isinstance(item, Heading):
            self._tables[item.name] = (
                item,
                (table := layout.GrowingTable(self._waiting, str(len(self._waiting)))),
            )
            self._held[item.name] = Table(item.row_type)
            about = {
                key: getattr(item, key) for key in ("name", "channel", "site", "measure", "version")
            }
            layout.set_attributes(
                table.group, about | {"heading": json.dumps(asdict(item)), "inputs": inputs}
            )
        elif item.name in self._tables:
            group, held = self._tables[item.name][1].group, self._held[item.name]
            if item.warning and "warning" not in group.attrs:
                layout.set_attributes(group, {"warning": item.warning})
            held.extend_columns(item.columns)
            if len(held) >= _HELD_ROWS:
                self._store(item.name)

    def close(self, analyses: Iterable[str]) -> None:
        """Finish the tables, which the analyses with these keys then share."""
        keys = {channel.name: key for key, channel in read_channels(self._file).items()}
        for name in self._tables.keys() - keys:
            keys[name] = layout.free_key(keys.values(), name)
        parent = self._waiting.create_group(_GROUP, track_order=True)
        for name, (_, table) in self._tables.items():
            self._store(name)
            parent[keys[name]] = table.group
        for key in analyses:
            self._file["analyses"][key][_GROUP] = parent
        del self._file[_WAITING]

    def _store(self, name: str) -> None:
        (heading, table), rows = self._tables[name], self._held[name]
        table.extend({x.name: (rows[x.name], x.metadata) for x in rows.fields}, len(rows))
        self._held[name] = Table(heading.row_type)


class EditedRows:
    """One stored table, with exclusions and staleness applied as it is read."""

    def __init__(self, group: h5py.Group, saved: Annotations, notes: Annotations) -> None:
        """`saved` are the annotations that the file holds."""
        self._group, self._notes = group, notes
        self.heading = Heading.from_plain(json.loads(group.attrs["heading"]))
        self.warning = str(group.attrs.get("warning", ""))
        self.inputs = str(group.attrs.get("inputs") or saved.inputs(self.heading.channel))
        """Its channel's site and calibrations when it was made."""

    def __len__(self) -> int:
        return len(self.unedited)

    @property
    def is_stale(self) -> bool:
        return layout.storable(self._notes.inputs(self.heading.channel)) != layout.storable(
            self.inputs
        )

    @cached_property
    def unedited(self) -> StoredTable[Any]:
        columns = dict(self._group.items())
        columns |= {name: columns[kept] for name, kept in _EDITED.items() if kept in columns}
        return StoredTable(columns, self.heading.row_type)

    def index_at(self, time_s: float) -> int:
        return self.unedited.index_at(time_s)

    def between(self, start_s: float, stop_s: float, most: int | None = None) -> Table[Any]:
        """Read a stretch's rows; with `most`, an even sample of no more than that many."""
        start, stop = self.index_at(start_s), self.index_at(stop_s)
        return self.rows(start, stop, -(-(stop - start) // most) if most and stop > start else 1)

    def rows(self, start: int, stop: int, step: int = 1) -> Table[Any]:
        """Read some rows. A sample of them has no reasons, which are slow to read."""
        names = {"time_s", "duration_s", "valid", *(x.name for x in self.heading.columns)}
        rows = self.unedited.rows(slice(start, stop, step), names if step > 1 else None)
        self._notes.exclude(rows, rows["time_s"], rows["time_s"] + rows["duration_s"])
        if self.is_stale:
            rows["valid"][:], rows["reason"][:] = False, STALE
        return rows

    def save(self) -> None:
        """Put the edits into the file's own `valid` and `reason`, and keep the unedited ones."""
        group = self._group
        layout.set_attributes(group, {"inputs": self.inputs, "stale": self.is_stale})
        if not (self.is_stale or self._notes.has_exclusions or "valid_unedited" in group):
            return
        rows = self.rows(0, len(self))
        for item in (item for item in rows.fields if item.name in _EDITED):
            if _EDITED[item.name] in group:
                del group[item.name]
            else:
                group.move(item.name, _EDITED[item.name])
            layout.write_column(group, item.name, np.asarray(rows[item.name]), item.metadata)


def read_measured(
    analysis: h5py.Group, saved: Annotations, notes: Annotations
) -> dict[str, EditedRows]:
    """An analysis's tables by name, in the order of their channels."""
    tables = [EditedRows(group, saved, notes) for group in analysis.get(_GROUP, {}).values()]
    return {table.heading.name: table for table in tables}
