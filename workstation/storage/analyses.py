"""A session's analyses. They are plain data, so they open without the plugin that made them."""

import json
import math
from dataclasses import asdict, dataclass, fields

import h5py
import numpy as np

from workstation.model.beat import Beat
from workstation.model.recording import Samples
from workstation.model.results import Fault, ModelRecord, Provenance, Update
from workstation.model.table import Table
from workstation.storage import layout

_AS_JSON = ("parameters", "stroke_volume_parameters", "lines")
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
    _group: h5py.Group

    def models(self) -> list[ModelRecord]:
        group = self._group["models"]
        columns = layout.read_columns(group)
        named = {data.attrs["name"]: data[()] for data in group["values"].values()}
        return [
            ModelRecord(
                time_s=float(time_s),
                method=columns["method"][row],
                lines=tuple(json.loads(columns["lines"][row])),
                confidence=float(columns["confidence"][row]),
                warning=columns["warning"][row],
                values={name: float(v[row]) for name, v in named.items() if not np.isnan(v[row])},
            )
            for row, time_s in enumerate(columns["time_s"])
        ]


def read_analysis(parent: h5py.Group, key: str) -> StoredAnalysis:
    group = parent[key]
    stored = layout.attributes_of(group)
    stored |= {name: json.loads(stored[name]) for name in _AS_JSON} | {"live": bool(stored["live"])}
    known = {item.name: stored[item.name] for item in fields(Provenance) if item.name in stored}
    return StoredAnalysis(
        key=key,
        provenance=Provenance(**known),
        trace=group["aortic_pressure"],
        beats=layout.read_table(group, "beats", Beat),
        faults=layout.read_table(group, "faults", Fault),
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
        self._trace = layout.SignalWriter(self._group, "aortic_pressure", timing)
        self._beats = Table(Beat)
        self._faults: list[Fault] = []
        self._models: list[ModelRecord] = []

    def write(self, update: Update) -> None:
        self._trace.write(update.trace_start, update.trace)
        self._beats.extend(update.beats)
        self._faults += update.faults
        self._models += update.models

    def close(self) -> None:
        self._trace.close()
        layout.write_table(self._group, "beats", self._beats)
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
