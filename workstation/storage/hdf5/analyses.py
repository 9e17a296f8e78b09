"""A session's analyses. They are plain data, so they open without the plugin that made them."""

import json
import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from functools import cached_property

import h5py
import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.results.analysis import NO_ESTIMATOR, Fault, ModelRecord, Provenance, Update
from workstation.model.results.beat import Beat
from workstation.model.results.volume import CALIBRATED_UNITS, MeasuredOutput, VolumeCalibration
from workstation.model.table import Table
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.signal_writer import SignalWriter
from workstation.storage.hdf5.stored_table import StoredTable
from workstation.storage.hdf5.summaries import StoredSamples

_AS_JSON = ("parameters", "stroke_volume_parameters", "lines", "transit_lines")
_FLAGS = ("live", "refined_by_pressure")
_MODEL_COLUMNS = {
    "time_s": ("s", "When this model took over"),
    "method": ("", "How it was identified"),
    "lines": ("", "The names of the channels that it uses, as a JSON list"),
    "confidence": ("", "From 0 to 1; NaN where the estimator gives none"),
    "warning": ("", "The estimator's warning, if any"),
}
_HELD_BEATS, _HELD_MODELS = 4096, 256
"""Before they go to the file, so that a day takes no more memory than an hour."""
UNEDITED = "beats_unedited"


class StoredAnalysis:
    """One analysis in a session. Its tables stay on disk until they are asked for."""

    def __init__(self, key: str, group: h5py.Group) -> None:
        self.key, self._group = key, group
        stored = layout.attributes_of(group)
        stored |= {name: json.loads(stored[name]) for name in _AS_JSON}
        stored |= {name: bool(stored[name]) for name in _FLAGS}
        self.provenance = Provenance(
            **{x.name: stored[x.name] for x in fields(Provenance) if x.name in stored}
        )
        calibration = json.loads(stored.get("volume_calibration", "null"))
        self.calibration = VolumeCalibration(**calibration) if calibration else None
        self.inputs: dict[str, str] = json.loads(stored.get("inputs", "{}"))
        """Its lines' sites and calibrations when it was made; empty while those are the file's."""
        self.trace = StoredSamples(group["aortic_pressure"], f"{group.name}/aortic_pressure")
        self.unedited = StoredTable(group.get(UNEDITED) or group["beats"], Beat)

    @property
    def volume_unit(self) -> str:
        return "mL" if self.calibration else "a.u."

    @cached_property
    def beats(self) -> Table[Beat]:
        """All its beats, with the edits that were saved."""
        return layout.read_table(self._group, "beats", Beat)

    @cached_property
    def faults(self) -> Table[Fault]:
        return layout.read_table(self._group, "faults", Fault)

    def models(
        self, start_s: float = -math.inf, stop_s: float = math.inf, most: int = 2**62
    ) -> list[ModelRecord]:
        """Read the models in use within a stretch, or an even sample of `most` of them."""
        group = self._group["models"]
        first, stop = (bisect_right(group["time_s"], time_s) for time_s in (start_s, stop_s))
        span = slice(max(first - 1, 0), stop, (stop - first) // most + 1)
        columns = layout.read_columns(group, span)
        named, curves = (
            {data.attrs["name"]: data[span] for data in group[kind].values()}
            for kind in ("values", "curves")
        )
        return [
            ModelRecord(
                time_s=float(time_s),
                method=columns["method"][row],
                lines=tuple(json.loads(columns["lines"][row])),
                confidence=float(columns["confidence"][row]),
                warning=columns["warning"][row],
                values={name: float(v[row]) for name, v in named.items() if not np.isnan(v[row])},
                curves={name: c for name, v in curves.items() if (c := _unpadded(v[row]))},
            )
            for row, time_s in enumerate(columns["time_s"])
        ]


def _unpadded(row: FloatArray) -> tuple[float, ...]:
    return tuple(row[: np.flatnonzero(~np.isnan(row)).max(initial=-1) + 1].tolist())


def read_analyses(file: h5py.File) -> list[StoredAnalysis]:
    """List a session's analyses, with the current one last."""
    parent = file.get("analyses", {})
    keys = sorted(parent, key=lambda key: key == parent.attrs.get("current"))
    return [StoredAnalysis(key, parent[key]) for key in keys]


class AnalysisWriter:
    """Adds an analysis beside those that the file has, and makes it the current one."""

    def __init__(self, file: h5py.File, provenance: Provenance, key: str = "") -> None:
        parent = file.require_group("analyses")
        name = "channels" if provenance.estimator == NO_ESTIMATOR else provenance.estimator
        self.key = layout.free_key(parent, key or (f"{name}-live" if provenance.live else name))
        parent.attrs["current"] = self.key
        self._group = parent.create_group(self.key)
        about = {key: value for key, value in asdict(provenance).items() if value is not None}
        layout.set_attributes(self._group, about | {k: json.dumps(about[k]) for k in _AS_JSON})
        timing = {"unit": "mmHg", "rate_hz": provenance.rate_hz, "start_s": provenance.start_s}
        self._trace = SignalWriter(self._group, "aortic_pressure", timing)
        self._refine = provenance.refined_by_pressure
        self._calibration: VolumeCalibration | None = None
        self._beats = layout.GrowingTable(self._group, "beats")
        self._models = layout.GrowingTable(self._group, "models")
        self._values, self._curves = (
            layout.GrowingTable(self._models.group, x) for x in ("values", "curves")
        )
        self._new_beats, self._faults = Table(Beat), list[Fault]()
        self._new_models: list[ModelRecord] = []

    def write(self, update: Update) -> None:
        self._trace.write(update.trace_start, update.trace)
        self._new_beats.extend(update.beats)
        self._faults += update.faults
        self._new_models += update.models
        if len(self._new_beats) >= _HELD_BEATS:
            self._store_beats()
        if len(self._new_models) >= _HELD_MODELS:
            self._store_models()

    def calibrate(self, outputs: Sequence[MeasuredOutput], source: str) -> int:
        """Calibrate, after the last `write`. Returns how many `outputs` had beats beside them."""
        self._store_beats()
        stored = StoredTable(self._beats.group, Beat)
        found = VolumeCalibration.fitted(stored, outputs, source, refine=self._refine)
        if found:
            self.use(found)
        return found.outputs if found else 0

    def use(self, calibration: VolumeCalibration) -> None:
        self._calibration = calibration
        self._group.attrs["volume_calibration"] = json.dumps(asdict(calibration))

    def close(self, inputs: Mapping[str, str] | None = None) -> None:
        self._group.attrs.update({"inputs": json.dumps(inputs)} if inputs else {})
        self._trace.close()
        self._trace.summary.close()
        self._store_beats()
        self._store_models()
        if self._calibration:
            self._apply(self._calibration)
        faults = sorted(self._faults, key=lambda fault: fault.time_s)
        layout.write_table(self._group, "faults", Table(Fault, faults))

    def _apply(self, calibration: VolumeCalibration) -> None:
        group = self._beats.group
        stored = StoredTable(group, Beat)
        for start in range(0, len(stored), layout.PIECE):
            calibration.apply(beats := stored.rows(span := slice(start, start + layout.PIECE)))
            for name in CALIBRATED_UNITS:
                group[name][span] = beats[name]
        for name, unit in CALIBRATED_UNITS.items():
            group[name].attrs["unit"] = unit

    def _store_beats(self) -> None:
        beats, self._new_beats = self._new_beats, Table(Beat)
        self._beats.extend({x.name: (beats[x.name], x.metadata) for x in beats.fields}, len(beats))

    def _store_models(self) -> None:
        models, self._new_models = self._new_models, []
        columns = {}
        for name, (unit, description) in _MODEL_COLUMNS.items():
            cells = [getattr(model, name) for model in models]
            cells = [json.dumps(cell) for cell in cells] if name == "lines" else cells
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


def _padded(rows: Sequence[Sequence[float]]) -> FloatArray:
    padded = np.full((len(rows), max(1, *map(len, rows))), np.nan)
    for place, row in zip(padded, rows, strict=True):
        place[: len(row)] = row
    return padded
