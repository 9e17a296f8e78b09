"""Writes what analysers give into a session, as it comes."""

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import h5py
import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.results.analysis import (
    NO_ESTIMATOR,
    Fault,
    ModelRecord,
    Provenance,
    Result,
    Update,
)
from workstation.model.results.beat_heading import AORTIC_ESTIMATE, BeatHeading
from workstation.model.results.collector import Collector, Unedited
from workstation.model.results.heading import Columns, Heading
from workstation.model.results.volume import VolumeCalibration
from workstation.model.table import Table
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.analyses import AS_JSON
from workstation.storage.hdf5.outputs import (
    BEATS_GROUP,
    MEASURED_GROUP,
    describe_measure,
    describe_output,
)
from workstation.storage.hdf5.session import read_channels
from workstation.storage.hdf5.signal_writer import SignalWriter

_WAITING = "measuring"
_HELD_ROWS = 4096
_HELD_MODELS = 256
"""So many wait before they go to the file, so that a day takes no more memory than an hour."""
_MODEL_COLUMNS = {
    "time_s": ("s", "When this model took over"),
    "method": ("", "How it was identified"),
    "lines": ("", "The names of the channels that it uses, as a JSON list"),
    "confidence": ("", "From 0 to 1; NaN where the estimator gives none"),
    "warning": ("", "The estimator's warning, if any"),
}


class _RowWriter:
    """One output's rows, on their way to a group of its own."""

    def __init__(self, parent: h5py.Group, name: str, heading: Heading) -> None:
        self._table = layout.GrowingTable(parent, name)
        self._held = Table(heading.row_type)
        self.group = self._table.group

    def add(self, columns: Columns) -> None:
        self._held.extend_columns(Table.of_columns(self._held.row_type, columns).columns())
        if len(self._held) >= _HELD_ROWS:
            self.store()

    def store(self) -> None:
        rows = self._held
        self._table.extend({x.name: (rows[x.name], x.metadata) for x in rows.fields}, len(rows))
        self._held = Table(rows.row_type)


class ResultsWriter:
    """Adds an analysis for each provenance that it is given, and makes the last the current one.

    The measures run on while estimators come and go, so all those analyses share their tables.
    """

    def __init__(self, file: h5py.File, key: str = "") -> None:
        """With no `key`, each analysis is named after its estimator."""
        self._file = file
        self._key = key
        # A group with no name would be simpler, but HDF5 loses parts of one from a small cache.
        self._waiting = file.create_group(_WAITING)
        self._collector = Collector(self._open_rows)
        self._analyses: list[_AnalysisWriter] = []
        self._beats: list[Unedited[_RowWriter]] = []

    @property
    def has_analysis(self) -> bool:
        return bool(self._analyses)

    @property
    def outputs(self) -> dict[str, Unedited[_RowWriter]]:
        """By name, those of the newest analysis. Their descriptions are stored by `close`."""
        return self._collector.outputs

    def write(self, result: Result) -> None:
        if isinstance(result, Provenance):
            self._analyses.append(_AnalysisWriter(self._file, result, self._key))
        self._collector.add(result)
        if isinstance(result, Provenance):
            self._beats.append(self.outputs[AORTIC_ESTIMATE])
        elif isinstance(result, Update) and self._analyses:
            self._analyses[-1].write(result)

    def close(self, warnings: Sequence[str] = ()) -> list[str]:
        """Finish the analyses, with any warnings about the whole of them. Returns their keys."""
        measured = [x for name, x in self.outputs.items() if name != AORTIC_ESTIMATE]
        for output in (*measured, *self._beats):
            output.rows.store()
            describe_output(output.rows.group, output)
        shared = self._in_one_group(measured)
        for analysis in self._analyses:
            analysis.close(warnings)
            analysis.group[MEASURED_GROUP] = shared
        del self._file[_WAITING]
        return [analysis.key for analysis in self._analyses]

    def _open_rows(self, heading: Heading) -> _RowWriter:
        if isinstance(heading, BeatHeading):
            return _RowWriter(self._analyses[-1].group, BEATS_GROUP, heading)
        if earlier := self.outputs.get(heading.name):
            return earlier.rows
        rows = _RowWriter(self._waiting, str(len(self._waiting)), heading)
        describe_measure(rows.group, heading)
        return rows

    def _in_one_group(self, outputs: Iterable[Unedited[_RowWriter]]) -> h5py.Group:
        """Link the channels' tables into one group, each under its channel's own key."""
        keys = {channel.name: key for key, channel in read_channels(self._file).items()}
        group = self._waiting.create_group(MEASURED_GROUP, track_order=True)
        for output in outputs:
            name = output.heading.name
            if name not in keys:
                keys[name] = layout.free_key(keys.values(), name)
            group[keys[name]] = output.rows.group
        return group


def store_calibration(analysis: h5py.Group, calibration: VolumeCalibration | None) -> None:
    analysis.attrs.pop("volume_calibration", None)
    if calibration:
        analysis.attrs["volume_calibration"] = json.dumps(asdict(calibration))


class _AnalysisWriter:
    """What an analysis has beside its outputs: its provenance, trace, models and faults."""

    def __init__(self, file: h5py.File, provenance: Provenance, key: str) -> None:
        parent = file.require_group("analyses")
        self.key = layout.free_key(parent, key or _key_for(provenance))
        parent.attrs["current"] = self.key
        self.group = parent.create_group(self.key)
        about = {name: value for name, value in asdict(provenance).items() if value is not None}
        layout.set_attributes(self.group, about | {k: json.dumps(about[k]) for k in AS_JSON})
        timing = {"unit": "mmHg", "rate_hz": provenance.rate_hz, "start_s": provenance.start_s}
        self._trace = SignalWriter(self.group, "aortic_pressure", timing)
        self._models = layout.GrowingTable(self.group, "models")
        self._values = layout.GrowingTable(self._models.group, "values")
        self._curves = layout.GrowingTable(self._models.group, "curves")
        self._faults: list[Fault] = []
        self._new_models: list[ModelRecord] = []

    def write(self, update: Update) -> None:
        self._trace.write(update.trace_start, update.trace)
        self._faults += update.faults
        self._new_models += update.models
        if len(self._new_models) >= _HELD_MODELS:
            self._store_models()

    def close(self, warnings: Sequence[str]) -> None:
        if warnings:
            self.group.attrs["warnings"] = json.dumps(list(warnings))
        self._trace.close()
        self._trace.summary.close()
        self._store_models()
        faults = sorted(self._faults, key=lambda fault: fault.time_s)
        layout.write_table(self.group, "faults", Table(Fault, faults))

    def _store_models(self) -> None:
        models = self._new_models
        self._new_models = []
        columns = {}
        for name, (unit, description) in _MODEL_COLUMNS.items():
            cells = [getattr(model, name) for model in models]
            if name == "lines":
                cells = [json.dumps(cell) for cell in cells]
            values = np.array(cells, float if name in ("time_s", "confidence") else object)
            columns[name] = values, {"unit": unit, "description": description}
        self._models.extend(columns, len(models))
        columns = {
            name: (np.array([model.values.get(name, math.nan) for model in models]), {"name": name})
            for name in dict.fromkeys(name for model in models for name in model.values)
        }
        self._values.extend(columns, len(models))
        columns = {
            name: (_padded([model.curves.get(name, ()) for model in models]), {"name": name})
            for name in dict.fromkeys(name for model in models for name in model.curves)
        }
        self._curves.extend(columns, len(models))


def _key_for(provenance: Provenance) -> str:
    name = "channels" if provenance.estimator == NO_ESTIMATOR else provenance.estimator
    return f"{name}-live" if provenance.live else name


def _padded(rows: Sequence[Sequence[float]]) -> FloatArray:
    padded = np.full((len(rows), max(1, *map(len, rows))), np.nan)
    for place, row in zip(padded, rows, strict=True):
        place[: len(row)] = row
    return padded
