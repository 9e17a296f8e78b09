"""Public. What scripts may rely on in every later release; docs/python-api.md is its manual.

It imports no Qt. Whatever is wrong with the input is raised as `WorkstationError`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workstation.analysis.aorta.path_fit import PathFit
from workstation.analysis.scoring.agreement import Agreement, Errors
from workstation.batch import learn
from workstation.batch import validate as validation
from workstation.batch.offline.in_memory import analyse_in_memory
from workstation.batch.request import Request, opened
from workstation.model.arrays import FloatArray
from workstation.model.channel import MAX_RATE_HZ, Channel
from workstation.model.errors import WorkstationError, unknown
from workstation.model.recording import WHOLE, Recording, Span
from workstation.model.results.analysis import Method, Provenance
from workstation.model.table import Table
from workstation.sessions.review import Review

__all__ = [
    "Agreement",
    "Analysis",
    "Errors",
    "PathFit",
    "Session",
    "Signal",
    "WorkstationError",
    "analyze",
    "fit_paths",
    "open_session",
    "validate",
]

_UNITS = {"ecg": "mV", "flow": "mL/s"}


@dataclass(frozen=True, kw_only=True)
class Signal:
    """Sample `i` lies at `start_s + i / rate_hz`. A missing one is NaN."""

    values: FloatArray
    unit: str
    rate_hz: float
    start_s: float
    site: str = ""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    aortic_pressure: Signal
    beats: Mapping[str, NDArray[Any]]
    """The columns of a session's beats, by name. Use only those whose `valid` is true, or for rate
    and pressures, whose `pressure_valid` is."""
    stroke_volume_unit: str
    estimator: str
    version: str
    parameters: Mapping[str, Any]
    is_stale: bool = False
    """Its lines have been corrected since. Its pressure is then all NaN, and no beat is valid."""
    measured: Mapping[str, Mapping[str, NDArray[Any]]] = field(default_factory=dict)
    """Each channel's own cycles, by its name and then by column. Use only the `valid` ones."""


class Session:
    """An open session with every edit, saved or not. Close it, or use it in a `with`."""

    def __init__(self, review: Review) -> None:
        self._review, recording = review, review.recording
        self.subject = dict(recording.subject)
        self.channel_names = [channel.name for channel in recording.channels]
        self.calculated_names = [x.name for x in review.whole_recording.channels if x.recipe]
        self.analysis_keys = list(review.analyses)
        self.events = review.notes.events.columns()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._review.close()

    def channel(self, name: str, span_s: Span = WHOLE, *, retimed: bool = False) -> Signal:
        """Read a channel as it was recorded, or `retimed` to the clock of the beats and events.

        The two differ only where a device's clock was corrected.
        """
        is_recorded = not retimed and name.casefold() not in map(
            str.casefold, self.calculated_names
        )
        whole = self._review.as_recorded if is_recorded else self._review.whole_recording
        part = whole.between(*span_s)
        channel, values = part.channels[index := part.index_of(name)], part.samples[index][:]
        return Signal(
            values=values,
            unit=channel.unit,
            rate_hz=channel.rate_hz,
            start_s=channel.start_s,
            site=channel.site,
        )

    def analysis(self, key: str = "") -> Analysis:
        """Read the analysis with this key, or else the newest."""
        if (beats := self._review.analyses.get(key or self._review.current)) is None:
            raise unknown("analysis", key, self.analysis_keys)
        made, trace = beats.analysis.provenance, self._review.trace(beats.analysis.key).samples
        found = _analysis(made, trace[:], beats.rows(0, len(beats)), beats.volume_unit)
        tables = self._review.tables[beats.analysis.key].items()
        measured = {name: table.rows(0, len(table)).columns() for name, table in tables}
        return replace(found, is_stale=beats.is_stale, measured=measured)


def open_session(path: str | PathLike[str]) -> Session:
    """Open a session for reading. Warnings go to Python's `warnings`."""
    review = Review(Path(path))
    for text in review.warnings:
        warn(text, stacklevel=2)
    return Session(review)


def analyze(
    lines_mmhg: Mapping[str, ArrayLike],
    *,
    rate_hz: float,
    species: str,
    sites: Mapping[str, str] | None = None,
    estimator: str = "auto",
    stroke_volume: str = "auto",
    settings: Mapping[str, Any] | None = None,
    live: bool = False,
    weight_kg: float | None = None,
) -> Analysis:
    """Analyse arrays of pressure, given by name. Without `sites`, each name is its site.

    An ECG is taken to be in mV, and a flow in mL/s. Warnings go to Python's `warnings`.
    """
    samples = [np.asarray(values, np.float64) for values in lines_mmhg.values()]
    if not samples or any(x.ndim != 1 for x in samples) or not 0 < rate_hz <= MAX_RATE_HZ:
        raise WorkstationError(f"Give one or more rows of numbers, at up to {MAX_RATE_HZ} Hz.")
    sites = sites or {name: name for name in lines_mmhg}
    channels = [
        Channel(name=name, unit=_UNITS.get(sites.get(name, ""), "mmHg"), rate_hz=rate_hz)
        for name in lines_mmhg
    ]
    method = Method(estimator=estimator, stroke_volume=stroke_volume, settings=settings or {})
    request = Request(species=species, sites=sites, weight_kg=weight_kg, method=method, live=live)
    held = analyse_in_memory(Recording(channels=channels, samples=samples), request, lambda _: None)
    for text in held.warnings:
        warn(text, stacklevel=2)
    result = _analysis(held.provenance, held.outcome.pressure_mmhg, held.outcome.beats, "a.u.")
    return replace(result, measured={name: x.rows.columns() for name, x in held.measured.items()})


def validate(
    path: str | PathLike[str],
    *,
    species: str = "",
    sites: Mapping[str, str] | None = None,
    estimator: str = "auto",
    stroke_volume: str = "auto",
    settings: Mapping[str, Any] | None = None,
    live: bool = False,
    rate_hz: float | None = None,
    weight_kg: float | None = None,
) -> dict[str, Agreement]:
    """Agreement with the file's `aortic` or `flow` channel, as `workstation validate` prints it.

    The keys are the estimator's name, "fixed", and "raw NAME" for each line.
    """
    method = Method(estimator=estimator, stroke_volume=stroke_volume, settings=settings or {})
    request = Request(species=species, sites=sites or {}, rate_hz=rate_hz, weight_kg=weight_kg)
    with opened(Path(path), request) as found:
        return validation.validate(*found, method, live=live, progress=lambda _: None)


def fit_paths(
    path: str | PathLike[str],
    *,
    species: str = "",
    sites: Mapping[str, str] | None = None,
    span_s: tuple[float, float] = WHOLE,
    rate_hz: float | None = None,
) -> dict[str, PathFit]:
    """One and two tubes from the file's `aortic` channel to each line, as `workstation fit`."""
    with opened(Path(path), Request(species=species, sites=sites or {}, rate_hz=rate_hz)) as found:
        return learn.fit_paths(*found, span_s)


def _analysis(made: Provenance, pressure: FloatArray, beats: Table[Any], unit: str) -> Analysis:
    return Analysis(
        aortic_pressure=Signal(
            values=pressure, unit="mmHg", rate_hz=made.rate_hz, start_s=made.start_s
        ),
        beats=beats.columns(),
        stroke_volume_unit=unit,
        estimator=made.estimator,
        version=made.version,
        parameters=made.parameters,
    )
