"""A stored analysis as the annotations leave it, and that form in the file for other programs."""

import json
from collections.abc import Callable, Iterator
from dataclasses import fields

import h5py
import numpy as np

from workstation.model.annotations.notes import Annotations
from workstation.model.edited import inputs
from workstation.model.edited.beats_output import BeatsOutput, VolumeScale
from workstation.model.edited.output import Output, measure_nothing
from workstation.model.edited.reshaping import MeasureAgain
from workstation.model.results.analysis import NO_ESTIMATOR
from workstation.model.results.volume import TYPED
from workstation.model.species import SPECIES
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.analyses import StoredAnalysis
from workstation.storage.hdf5.outputs import (
    BEATS_GROUP,
    MEASURED_GROUP,
    describe_output,
    read_beats,
    read_measured,
)
from workstation.storage.hdf5.results_writer import store_calibration
from workstation.storage.hdf5.stored_table import UNEDITED, StoredTable

_ROWS_AT_ONCE = 20_000
_SCRATCH = "editing"
_KEPT_BESIDE = ("valid", "reason")
"""The columns of a channel's table that releases have promised to keep unedited beside it."""

Remeasurer = Callable[[StoredAnalysis], MeasureAgain]


def no_remeasurer(analysis: StoredAnalysis) -> MeasureAgain:
    return measure_nothing


class EditedAnalysis:
    """One analysis, whose outputs follow `notes`. The file itself holds `saved`."""

    def __init__(
        self,
        stored: StoredAnalysis,
        saved: Annotations,
        notes: Annotations,
        remeasurer: Remeasurer = no_remeasurer,
    ) -> None:
        self.stored = stored
        self.key = stored.key
        self.provenance = made = stored.provenance
        species = SPECIES.get(made.species, SPECIES["human"])
        again = remeasurer(stored)
        measured = read_measured(stored, saved)
        self.measured = {x.heading.name: Output(x, notes, species, again) for x in measured}
        """The channels' own outputs, by name."""
        is_fixed = stored.calibration and stored.calibration.source != TYPED
        scale = VolumeScale(
            is_refined=made.refined_by_pressure, fixed=stored.calibration if is_fixed else None
        )
        self.beats = BeatsOutput(read_beats(stored, saved, measured), notes, species, scale, again)
        """Empty where there is no estimate."""

    @property
    def has_trace(self) -> bool:
        return self.provenance.estimator != NO_ESTIMATOR

    @property
    def outputs(self) -> dict[str, Output]:
        """By name: each channel's own, and then the aortic beats if there is a trace."""
        if not self.has_trace:
            return dict(self.measured)
        return {**self.measured, self.beats.heading.name: self.beats}

    @property
    def is_stale(self) -> bool:
        """Whether its trace and beats cannot be used."""
        return self.beats.is_stale

    def save(self) -> None:
        """Put its edited rows where other programs read them, and keep the unedited ones."""
        group = self.stored.group
        scratch = group.file.create_group(_SCRATCH)
        if beats := _saved(self.beats, group[BEATS_GROUP], scratch):
            _swap_in(group, BEATS_GROUP, beats)
        self._save_measured(scratch)
        del group.file[_SCRATCH]
        lines = {name: _line_input(self.beats, name) for name in self.provenance.lines}
        group.attrs["inputs"] = json.dumps(lines)
        for node in (group, group["aortic_pressure"]):
            layout.set_attributes(node, {"stale": self.is_stale})
        store_calibration(group, self.beats.calibration)

    def _save_measured(self, scratch: h5py.Group) -> None:
        group = self.stored.group
        tables = scratch.create_group(MEASURED_GROUP, track_order=True)
        has_changed = False
        shown = group.get(MEASURED_GROUP, {}).items()
        for (key, table), output in zip(shown, self.measured.values(), strict=True):
            if edited := _saved(output, table, scratch):
                has_changed = True
                _keep_beside(edited, _rows_of(output))
            tables[key] = edited or table
            about = {
                "inputs": _line_input(output, output.heading.channel),
                "stale": output.is_stale,
            }
            layout.set_attributes(tables[key], about)
        if has_changed:
            _swap_in(group, MEASURED_GROUP, tables)


def _rows_of(output: Output) -> StoredTable:
    rows = output.unedited.rows
    assert isinstance(rows, StoredTable)  # it was read from a file
    return rows


def _line_input(output: Output, name: str) -> str:
    return output.unedited.inputs[inputs.input_key(inputs.CHANNEL, name)]


def _swap_in(analysis: h5py.Group, name: str, edited: h5py.Group) -> None:
    """Give an edited group its name. Other analyses may share the unedited one, so that stays."""
    if name + UNEDITED not in analysis:
        analysis[name + UNEDITED] = analysis[name]
    del analysis[name]
    analysis[name] = edited


def _saved(output: Output, shown: h5py.Group, scratch: h5py.Group) -> h5py.Group | None:
    """Write an output's edited table; None if `shown` is that already.

    A column that has not changed is linked, so a save costs little room.
    """
    unedited = _rows_of(output).group
    describe_output(unedited, output.unedited)
    is_as_made = shown == unedited and f"valid{UNEDITED}" not in shown
    if (is_as_made and output.is_untouched) or not (changed := _changed_columns(output, shown)):
        return None
    new = _written(output, changed, scratch)
    edited = scratch.create_group(str(len(scratch)), track_order=True)
    edited.attrs.update(unedited.attrs)
    for name in output.rows(0, 0).columns():
        source = new if name in changed else shown
        if name in source:
            edited[name] = source[name]
    return edited


def _written(output: Output, names: set[str], scratch: h5py.Group) -> h5py.Group:
    """Write some columns of an output, in the units that it has now."""
    about = {x.name: dict(x.metadata) for x in fields(output.heading.row_type) if x.name in names}
    for column in output.heading.columns:
        about.get(column.name, {}).update(unit=column.unit or "")
    table = layout.GrowingTable(scratch, str(len(scratch)))
    for span in _pieces(len(output)):
        rows = output.rows(span.start, span.stop)
        table.extend({name: (rows[name], about[name]) for name in about}, len(rows))
    return table.group


def _changed_columns(output: Output, shown: h5py.Group) -> set[str]:
    stored = StoredTable(shown, output.heading.row_type, is_unedited=False)
    if len(stored) != len(output):
        return set(output.rows(0, 0).columns())
    changed = {
        column.name
        for column in output.heading.columns
        if column.name in shown and shown[column.name].attrs.get("unit") != (column.unit or "")
    }
    for span in _pieces(len(output)):
        old = stored.rows(span)
        for name, values in output.rows(span.start, span.stop).columns().items():
            if not np.array_equal(values, old[name], equal_nan=values.dtype == float):
                changed.add(name)
    return changed


def _keep_beside(edited: h5py.Group, unedited: StoredTable) -> None:
    """Link the measure's own verdicts into its edited table, unless cycles were added to that."""
    if len(edited["time_s"]) == len(unedited):
        for name in _KEPT_BESIDE:
            edited[name + UNEDITED] = unedited.group.get(name + UNEDITED, unedited.group[name])


def _pieces(count: int) -> Iterator[slice]:
    """Yield the spans of some rows, a few thousand at a time. There is always one."""
    for start in range(0, max(count, 1), _ROWS_AT_ONCE):
        yield slice(start, start + _ROWS_AT_ONCE)
