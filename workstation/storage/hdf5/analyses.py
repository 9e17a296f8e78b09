"""A session's analyses. They are plain data, so they open without the plugin that made them."""

import json
import math
from bisect import bisect_right
from dataclasses import fields
from functools import cached_property

import h5py
import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.results.analysis import Fault, ModelRecord, Provenance
from workstation.model.results.beat import Beat
from workstation.model.results.volume import VolumeCalibration
from workstation.model.table import Table
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.summaries import StoredSamples

AS_JSON = ("parameters", "stroke_volume_parameters", "lines", "transit_lines")
_FLAGS = ("live", "refined_by_pressure")


class StoredAnalysis:
    """One analysis in a session. Its tables stay on disk until they are asked for."""

    def __init__(self, key: str, group: h5py.Group) -> None:
        self.key = key
        self.group = group
        stored = layout.attributes_of(group)
        stored |= {name: json.loads(stored[name]) for name in AS_JSON}
        stored |= {name: bool(stored[name]) for name in _FLAGS}
        self.provenance = Provenance(
            **{x.name: stored[x.name] for x in fields(Provenance) if x.name in stored}
        )
        calibration = layout.read_json(group, "volume_calibration", None)
        self.calibration = VolumeCalibration(**calibration) if calibration else None
        self.warnings: list[str] = layout.read_json(group, "warnings", [])
        """What users were told of the whole analysis when it was made."""
        self.trace = StoredSamples(group["aortic_pressure"], f"{group.name}/aortic_pressure")

    @property
    def volume_unit(self) -> str:
        return "mL" if self.calibration else "a.u."

    @cached_property
    def beats(self) -> Table[Beat]:
        """All its beats, with the edits that were saved."""
        return layout.read_table(self.group, "beats", Beat)

    @cached_property
    def faults(self) -> Table[Fault]:
        return layout.read_table(self.group, "faults", Fault)

    def models(
        self, start_s: float = -math.inf, stop_s: float = math.inf, most: int = 2**62
    ) -> list[ModelRecord]:
        """Read the models in use within a stretch, or an even sample of `most` of them."""
        group = self.group["models"]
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
