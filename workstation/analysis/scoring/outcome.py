"""A whole analysis, or a whole reference, held in memory to be compared or learned from."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from workstation.analysis.aorta.lines import Measured
from workstation.analysis.pipeline import Pipeline
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.recording import Samples
from workstation.model.results.analysis import Provenance, Update
from workstation.model.results.beat import Beat
from workstation.model.species import Species
from workstation.model.table import Table
from workstation.plugin_api import StrokeVolumeEstimator, Trace

_PIECE = 1 << 16


@dataclass(frozen=True, kw_only=True)
class Outcome:
    pressure_mmhg: FloatArray
    """NaN where there is none."""
    rate_hz: float
    start_s: float
    beats: Table[Beat]

    @classmethod
    def of(cls, provenance: Provenance, updates: Iterable[Update]) -> Self:
        parts, beats = [], Table(Beat)
        for update in updates:
            parts.append(update.trace)
            beats.extend(update.beats)
        timing = {"rate_hz": provenance.rate_hz, "start_s": provenance.start_s}
        return cls(pressure_mmhg=np.concatenate(parts), beats=beats, **timing)

    def pressure_on(self, other: "Outcome") -> FloatArray:
        """Interpolate this pressure at the times of `other`'s samples."""
        own, wanted = (
            x.start_s + np.arange(len(x.pressure_mmhg)) / x.rate_hz for x in (self, other)
        )
        return np.asarray(np.interp(wanted, own, self.pressure_mmhg, left=np.nan, right=np.nan))


class _NoVolume(StrokeVolumeEstimator):
    name, version = "none", "1"

    def estimate(self, trace: Trace, beats: Sequence[Beat]) -> list[float]:
        return [math.nan] * len(beats)


def measured(channel: Channel, samples: Samples, species: Species) -> Outcome:
    """One pressure line as it is, less its faults, with its own beats."""
    as_aortic = replace(channel, site="aortic")
    pipeline = Pipeline([as_aortic], species, Measured(), _NoVolume(), live=False)
    updates: list[Update] = []
    for start in range(0, len(samples), _PIECE):
        pipeline.write(0, start, samples[start : start + _PIECE])
        updates += filter(None, [pipeline.advance()])
    return Outcome.of(pipeline.provenance, [*updates, pipeline.finish()])
