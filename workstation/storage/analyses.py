"""A session's analyses. They are plain data, so they open without the plugin that made them."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

import h5py
import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.beat import Beat
from workstation.model.recording import Samples
from workstation.model.results import Fault, ModelRecord, Provenance, Update
from workstation.model.table import Table
from workstation.model.volume import CALIBRATED_UNITS, MeasuredOutput, VolumeCalibration
from workstation.storage import layout
from workstation.storage.signal_writer import SignalWriter
from workstation.storage.summaries import StoredSamples

_AS_JSON = ("parameters", "stroke_volume_parameters", "lines", "transit_lines")
_FLAGS = ("live", "refined_by_pressure")
_MODEL_COLUMNS = {
    "time_s": ("s", "When this model took over"),
    "method": ("", "How it was identified"),
    "lines": ("", "The names of the channels that it uses, as a JSON list"),
    "confidence": ("", "From 0 to 1; NaN where the estimator gives none"),
    "warning": ("", "The estimator's warning, if any"),
}


@dataclass(frozen=True, kw_only=True)
class StoredAnalysis:
    key: str
    provenance: Provenance
    trace: Samples
    beats: Table[Beat]
    faults: Table[Fault]
    calibration: VolumeCalibration | None
    _group: h5py.Group

    @property
    def volume_unit(self) -> str:
        return "mL" if self.calibration else "a.u."

    def models(self) -> list[ModelRecord]:
        group = self._group["models"]
        columns = layout.read_columns(group)
        named, curves = (
            {data.attrs["name"]: data[()] for data in group[kind].values()}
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


def read_analysis(parent: h5py.Group, key: str) -> StoredAnalysis:
    group = parent[key]
    stored = layout.attributes_of(group)
    stored |= {name: json.loads(stored[name]) for name in _AS_JSON}
    stored |= {name: bool(stored[name]) for name in _FLAGS}
    calibration = json.loads(stored.get("volume_calibration", "null"))
    known = {item.name: stored[item.name] for item in fields(Provenance) if item.name in stored}
    return StoredAnalysis(
        key=key,
        provenance=Provenance(**known),
        trace=StoredSamples(group["aortic_pressure"], f"{group.name}/aortic_pressure"),
        beats=layout.read_table(group, "beats", Beat),
        faults=layout.read_table(group, "faults", Fault),
        calibration=VolumeCalibration(**calibration) if calibration else None,
        _group=group,
    )


class AnalysisWriter:
    """Adds an analysis beside those that the file has, and makes it the current one."""

    def __init__(self, file: h5py.File, provenance: Provenance) -> None:
        parent = file.require_group("analyses")
        self.key = layout.free_key(parent, provenance.estimator + "-live" * provenance.live)
        parent.attrs["current"] = self.key
        self._group = parent.create_group(self.key)
        about = asdict(provenance)
        layout.set_attributes(self._group, about | {k: json.dumps(about[k]) for k in _AS_JSON})
        timing = {"unit": "mmHg", "rate_hz": provenance.rate_hz, "start_s": provenance.start_s}
        self._trace = SignalWriter(self._group, "aortic_pressure", timing)
        self._refine = provenance.refined_by_pressure
        self._calibration: VolumeCalibration | None = None
        self._beats = Table(Beat)
        self._faults: list[Fault] = []
        self._models: list[ModelRecord] = []

    def write(self, update: Update) -> None:
        self._trace.write(update.trace_start, update.trace)
        self._beats.extend(update.beats)
        self._faults += update.faults
        self._models += update.models

    def calibrate(self, outputs: Sequence[MeasuredOutput], source: str) -> int:
        """After the last `write`. Returns how many of `outputs` had beats to compare with."""
        found = VolumeCalibration.fitted(self._beats, outputs, source, refine=self._refine)
        if found:
            self._calibration = found
            found.apply(self._beats)
            self._group.attrs["volume_calibration"] = json.dumps(asdict(found))
        return found.outputs if found else 0

    def close(self) -> None:
        self._trace.close()
        self._trace.summarise(self._trace.dataset.name)
        units = CALIBRATED_UNITS if self._calibration else {}
        layout.write_table(self._group, "beats", self._beats, units)
        faults = sorted(self._faults, key=lambda fault: fault.time_s)
        layout.write_table(self._group, "faults", Table(Fault, faults))
        self._write_models(self._group.create_group("models", track_order=True))

    def _write_models(self, group: h5py.Group) -> None:
        for name, (unit, description) in _MODEL_COLUMNS.items():
            cells = [getattr(model, name) for model in self._models]
            cells = [json.dumps(cell) for cell in cells] if name == "lines" else cells
            values = np.array(cells, float if name in ("time_s", "confidence") else object)
            layout.write_column(group, name, values, {"unit": unit, "description": description})
        identified = group.create_group("values")
        for name in dict.fromkeys(name for model in self._models for name in model.values):
            values = np.array([model.values.get(name, math.nan) for model in self._models])
            layout.write_column(identified, name, values, {"name": name})
        curves = group.create_group("curves")
        for name in dict.fromkeys(name for model in self._models for name in model.curves):
            rows = [model.curves.get(name, ()) for model in self._models]
            padded = np.full((len(rows), max(map(len, rows))), np.nan)
            for place, row in zip(padded, rows, strict=True):
                place[: len(row)] = row
            layout.write_column(curves, name, padded, {"name": name})
