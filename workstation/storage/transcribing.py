"""Writes a journal's entries into a new HDF5 file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from enum import Enum

import h5py

from workstation.model.annotations.alarms import beginning_of, is_on
from workstation.model.annotations.audit import Amendment, Change, SubjectChange
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.clock_table import Tick
from workstation.model.recipe import Recipe
from workstation.model.recording import Event
from workstation.model.results.analysis import without_estimate
from workstation.model.results.outputs import Heading, NewRows
from workstation.model.results.volume import TYPED, typed_outputs
from workstation.model.species import species_named
from workstation.model.table import Table
from workstation.storage.hdf5.analyses import AnalysisWriter
from workstation.storage.hdf5.calculated import write_calculated
from workstation.storage.hdf5.edited import read_annotations, write_subject
from workstation.storage.hdf5.layout import set_attributes, write_table
from workstation.storage.hdf5.measured import MeasuredWriter
from workstation.storage.hdf5.session import read_subject
from workstation.storage.hdf5.session_writer import SessionWriter
from workstation.storage.journal import entries
from workstation.storage.journal.entries import Entry, Opening


class Scope(Enum):
    """How much of a journal is stored. Each value names what is left out."""

    EVERYTHING = ""
    RECORDING = "its live results and calculated channels"
    SAMPLES = "its subject, its events, its live results and its calculated channels"


class EventLog:
    """A recording's events as its entries leave them, with the changes that were made to them."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.changes: list[Change] = []

    def add(self, entry: Event | Amendment) -> None:
        if isinstance(entry, Amendment):
            self._replace(entry.old, entry.new)
            self.changes.append(entry.change)
        else:
            self._replace(beginning_of(entry), entry)

    def end_alarms(self, end_s: float) -> None:
        """End the alarms that a crash left on, at the last moment that is known."""
        end_s = max([end_s, *(event.time_s for event in self.events)])
        self.events = [
            replace(x, duration_s=end_s - x.time_s) if is_on(x) else x for x in self.events
        ]

    def _replace(self, old: Event | None, new: Event | None) -> None:
        if old in self.events:
            self.events.remove(old)
        if new:
            self.events.append(new)


def transcribe(
    file: h5py.File,
    opening: Opening,
    stream: Iterable[Entry],
    remarks: Callable[[], Sequence[str]],
    scope: Scope = Scope.EVERYTHING,
) -> None:
    """Write a session. `remarks` is asked once all is read, and each becomes an event."""
    if scope == Scope.SAMPLES:
        opening = replace(opening, subject={}, rig="")
    keys = ("session_id", "started", "time_zone", "software", "rig")
    about = {key: getattr(opening, key) for key in keys}
    session = SessionWriter(file, opening.channels, opening.subject, about)
    results = _Results(file) if scope == Scope.EVERYTHING else None
    keep_result = results.write if results else _leave_out
    log = EventLog()
    end_s = None
    for entry in stream:
        match entry:
            case Block():
                session.write_block(entry)
            case Tick(clock, knot):
                session.clocks[clock].add(knot)
            case entries.Closing():
                end_s = entry.end_s or end_s
            case Calibration():
                session.calibrate(entry)
            case entries.AnalysisStart() | entries.AnalysisUpdate() | Heading() | NewRows():
                keep_result(entry)
            case _ if scope != Scope.SAMPLES:
                _describe(file, entry, log)
    log.end_alarms(session.end_s)
    found = [Event(time_s=session.end_s, kind="recovery", text=text) for text in remarks()]
    session.close([*log.events, *found], end_s)
    write_table(file, "audit", Table(Change, log.changes))
    if results:
        recipes = Table(Recipe, opening.recipes)
        write_calculated(file, replace(read_annotations(file), recipes=recipes))
        results.close(opening, log.events)


def _leave_out(entry: Entry) -> None:
    """Store nothing of an entry."""


def _describe(file: h5py.File, entry: Entry, log: EventLog) -> None:
    match entry:
        case Event() | Amendment():
            log.add(entry)
        case SubjectChange():
            write_subject(file, entry.subject, read_subject(file))
            log.changes.append(entry.change)
        case entries.Arranged() | entries.Started():
            set_attributes(file, vars(entry))


class _Results:
    """Writes what the live analyses gave."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._analyses: dict[int, AnalysisWriter] = {}
        self._measured = MeasuredWriter(file)

    def write(self, entry: Entry) -> None:
        match entry:
            case entries.AnalysisStart(number, provenance):
                self._analyses[number] = AnalysisWriter(self._file, provenance)
            case entries.AnalysisUpdate(number, update) if number in self._analyses:
                self._analyses[number].write(update)
            case Heading() | NewRows():
                self._measured.write(entry)

    def close(self, opening: Opening, events: list[Event]) -> None:
        """The measures run on while estimators come and go, so each analysis gets all rows."""
        analyses = list(self._analyses.values())
        if self._measured.has_tables and not analyses:
            species = species_named(str(opening.subject["species"]))
            analyses.append(AnalysisWriter(self._file, without_estimate(species, 0.0, live=True)))
        for analysis in analyses:
            analysis.calibrate(typed_outputs(events), TYPED)
            analysis.close()
        self._measured.close(analysis.key for analysis in analyses)
