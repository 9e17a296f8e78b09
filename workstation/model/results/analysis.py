"""What an analysis is asked for, and what it gives back. None of it needs the plugin to read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.results.beat import Beat
from workstation.model.results.heading import Heading, NewRows
from workstation.model.species import Species
from workstation.model.table import column

MEASURED = "measured"
"""The estimator's name where beats are taken from an aortic line directly."""
NO_ESTIMATOR = "none"
"""Its name in an analysis that has only each channel's own measurements."""


@dataclass(frozen=True, kw_only=True)
class Method:
    """The user's choice of estimators. Each setting goes to whichever of the two declares it."""

    estimator: str = "auto"
    stroke_volume: str = "auto"
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """All that is needed to repeat an analysis, and where its trace lies in time."""

    estimator: str
    version: str
    citation: str
    parameters: Mapping[str, Any]
    stroke_volume_estimator: str
    stroke_volume_version: str
    stroke_volume_parameters: Mapping[str, Any]
    refined_by_pressure: bool
    species: str
    lines: Mapping[str, str]
    """The site of each channel that the estimator saw."""
    transit_lines: Sequence[str]
    """The two between which transit is timed, if there are two."""
    live: bool
    rate_hz: float
    start_s: float
    delay_s: float
    """A trace sample depends on no input later than this after it."""
    beat_delay_s: float
    """A beat depends on no input later than this after its end."""
    weight_kg: float | None = None
    """The animal's, if the analysis was told it."""
    network_sha256: str = ""
    """Of the weights that found the beats; empty in an analysis made before there were any."""
    title: str = ""
    stroke_volume_title: str = ""
    """What people call the two, where their plugins say."""

    def time_at(self, index: int) -> float:
        """The time of a sample of the trace."""
        return self.start_s + index / self.rate_hz


def without_estimate(species: Species, start_s: float, *, live: bool) -> Provenance:
    """The provenance of an analysis whose trace and beats are empty."""
    return Provenance(
        estimator=NO_ESTIMATOR,
        version="1",
        citation="",
        parameters={},
        stroke_volume_estimator=NO_ESTIMATOR,
        stroke_volume_version="1",
        stroke_volume_parameters={},
        refined_by_pressure=False,
        species=species.name,
        lines={},
        transit_lines=[],
        live=live,
        rate_hz=species.analysis_rate_hz,
        start_s=start_s,
        delay_s=0.0,
        beat_delay_s=0.0,
    )


@dataclass(frozen=True, kw_only=True)
class ModelRecord:
    """A model that took over at `time_s`."""

    time_s: float
    method: str
    lines: tuple[str, ...]
    confidence: float
    """From 0 to 1, or NaN where the estimator gives none."""
    warning: str
    values: Mapping[str, float]
    curves: Mapping[str, Sequence[float]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Fault:
    """A stretch of one line that the analysis left out."""

    time_s: float = column("s", "When the flaw began")
    duration_s: float = column("s", "Until the line had settled")
    channel: str = column("", "The line's name", "")
    reason: str = column("", "What was wrong with it", "")


@dataclass(frozen=True, kw_only=True)
class Update:
    """The results that became final since the last update."""

    trace_start: int = 0
    """Index of `trace[0]` in the whole trace."""
    trace: FloatArray = field(default_factory=lambda: np.empty(0))
    beats: tuple[Beat, ...] = ()
    models: tuple[ModelRecord, ...] = ()
    faults: tuple[Fault, ...] = ()
    line_faults: Mapping[str, str] = field(default_factory=dict)
    """What is wrong with each line at this moment; empty for a good one."""
    no_estimate: str = ""
    """Why there is no trace at this moment; empty if there is one."""
    is_at_rest: bool = True
    """False while results rest on something long past, such as a flush or a line's lost pulse."""

    def shifted(self, by_s: float) -> "Update":
        """The same results on a clock that reads `by_s` more."""
        return replace(
            self,
            beats=tuple(
                replace(beat, onset_s=beat.onset_s + by_s, notch_s=beat.notch_s + by_s)
                for beat in self.beats
            ),
            models=tuple(replace(model, time_s=model.time_s + by_s) for model in self.models),
            faults=tuple(replace(fault, time_s=fault.time_s + by_s) for fault in self.faults),
        )


Result = Provenance | Update | Heading | NewRows
"""All that analysers give. A provenance comes before its updates, and a heading before its rows."""


def joined(updates: Sequence[Update]) -> Update:
    """One or more successive updates as one."""
    return replace(
        updates[-1],
        trace_start=updates[0].trace_start,
        trace=np.concatenate([update.trace for update in updates]),
        beats=tuple(beat for update in updates for beat in update.beats),
        models=tuple(model for update in updates for model in update.models),
        faults=tuple(fault for update in updates for fault in update.faults),
    )
