"""Public. What scripts may rely on in every later release; docs/python-api.md is its manual.

It imports no Qt. Whatever is wrong with the input is raised as `WorkstationError`.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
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
from workstation.model.edited.beats_output import BeatsOutput
from workstation.model.edited.output import Output
from workstation.model.errors import WorkstationError, unknown
from workstation.model.recording import WHOLE, Event, Recording, Span
from workstation.model.results.analysis import Method, Provenance
from workstation.model.results.doubts import doubts_about, texts_of
from workstation.sessions.editing import scripted
from workstation.sessions.editing.editor import Editor
from workstation.sessions.editing.saving import rewritten
from workstation.sessions.review import Review

__all__ = [
    "Agreement",
    "Analysis",
    "EditableSession",
    "Errors",
    "PathFit",
    "Session",
    "Signal",
    "WorkstationError",
    "analyze",
    "edit_session",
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
    """Its lines or its species were corrected since: its pressure is NaN, and no beat is valid."""
    measured: Mapping[str, Mapping[str, NDArray[Any]]] = field(default_factory=dict)
    """Each channel's own cycles, by its name and then by column. Use only the `valid` ones."""
    doubts: tuple[str, ...] = ()
    """What any reader of its numbers must be told. A sound session has none."""


class Session:
    """An open session with every edit, saved or not. Close it, or use it in a `with`."""

    def __init__(self, review: Review) -> None:
        self._review = review
        self._read_facts()

    def _read_facts(self) -> None:
        review = self._review
        recording = review.recording
        self.subject = dict(recording.subject)
        self.channel_names = [channel.name for channel in recording.channels]
        self.calculated_names = [
            x.name for x in review.session.whole_recording.channels if x.recipe
        ]
        self.analysis_keys = sorted(review.session.analyses, key=lambda x: x == review.current)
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
        session = self._review.session
        whole = session.as_recorded if is_recorded else session.whole_recording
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
        """Read the analysis with this key, or else the one in use."""
        review = self._review
        in_use = review.current
        if not (analysis := review.session.analyses.get(key or in_use)):
            raise unknown("analysis", key, self.analysis_keys)
        review.show(analysis.key)
        doubts = review.doubts()
        review.show(in_use)
        trace = review.trace(analysis.key).samples[:]
        found = _analysis(analysis.provenance, trace, analysis.beats, analysis.measured)
        return replace(found, is_stale=analysis.is_stale, doubts=tuple(doubts))


class EditableSession(Session):
    """A session that `edit_session` has opened. What it reads has the edits made so far."""

    def __init__(self, review: Review) -> None:
        super().__init__(review)
        self._open_editor: Editor | None = Editor(review, is_journalled=False)

    @property
    def _editor(self) -> Editor:
        if not self._open_editor:
            raise WorkstationError(f"{self._review.path} is closed. Edit it inside its `with`.")
        return self._open_editor

    def close(self) -> None:
        """Take no more edits. Those made so far are saved when the `with` ends."""
        self._open_editor = None

    def add_event(
        self,
        time_s: float,
        text: str,
        *,
        kind: str = "note",
        duration_s: float = 0,
        channel: str = "",
    ) -> None:
        """Add a note, dose, cardiac output, interval or excluded stretch.

        An excluded stretch with a `channel` voids that channel, and what is made from it.
        """
        event = Event(time_s=time_s, text=text, kind=kind, duration_s=duration_s, channel=channel)
        self._editor.change_event(None, scripted.checked_event(self._review, event))
        self._read_facts()

    def reject_beat(self, time_s: float, *, channel: str = "") -> None:
        """Take the heartbeat that is under way then out of every table, or out of one channel's."""
        self._editor.make(scripted.rejection(self._review, time_s, channel))

    def set_subject(self, **facts: str | float | None) -> None:
        """Change these facts, and keep the others. None or "" takes one away."""
        self._editor.change_subject(scripted.merged_subject(self._review.notes.subject, facts))
        self._read_facts()


@contextmanager
def edit_session(path: str | PathLike[str]) -> Iterator[EditableSession]:
    """Open a session in a `with`, which saves it on leaving. After an exception it is unchanged."""
    with Review(Path(path)) as review:
        review.session.claim()
        with EditableSession(review) as session:
            yield session
        if not review.session.is_saved:
            review.session.take_over(rewritten(review.session, review.notes, lambda _: None))


def open_session(path: str | PathLike[str]) -> Session:
    """Open a session for reading. Warnings go to Python's `warnings`."""
    review = Review(Path(path))
    for text in review.session.warnings:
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
    remarks = [(name, x) for name, output in held.measured.items() for x in output.remarks()]
    doubts = [*held.warnings, *texts_of(doubts_about(remarks))]
    for text in doubts:
        warn(text, stacklevel=2)
    found = _analysis(held.provenance, held.trace_mmhg, held.beats, held.measured)
    return replace(found, doubts=tuple(doubts))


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


def _analysis(
    made: Provenance, pressure: FloatArray, beats: BeatsOutput, measured: Mapping[str, Output]
) -> Analysis:
    return Analysis(
        aortic_pressure=Signal(
            values=pressure, unit="mmHg", rate_hz=made.rate_hz, start_s=made.start_s
        ),
        beats=beats.rows().columns(),
        stroke_volume_unit=beats.volume_unit,
        estimator=made.estimator,
        version=made.version,
        parameters=made.parameters,
        measured={name: output.rows().columns() for name, output in measured.items()},
    )
