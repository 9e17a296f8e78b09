"""Writes a journal's entries into a new HDF5 file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from enum import Enum

import h5py
import numpy as np

from workstation.model.annotations.alarms import beginning_of, is_on
from workstation.model.annotations.audit import Change
from workstation.model.annotations.kinds import GAP, RECOVERY, of_kind
from workstation.model.annotations.notes import Annotations, Edit, Row, SubjectFacts
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.clock_table import Tick
from workstation.model.recipe import Recipe
from workstation.model.recording import Event, Span
from workstation.model.results.analysis import without_estimate
from workstation.model.results.heading import Heading, NewRows
from workstation.model.species import LONGEST_BEAT_S, species_named
from workstation.model.stretches import merged, without
from workstation.model.table import Table
from workstation.storage.hdf5.analyses import read_analyses
from workstation.storage.hdf5.annotations import read_annotations, write_subject
from workstation.storage.hdf5.calculated import write_calculated
from workstation.storage.hdf5.edited import EditedAnalysis
from workstation.storage.hdf5.layout import set_attributes, write_table
from workstation.storage.hdf5.results_writer import ResultsWriter
from workstation.storage.hdf5.session import read_subject
from workstation.storage.hdf5.session_writer import SessionWriter
from workstation.storage.journal import entries
from workstation.storage.journal.entries import Entry, Opening

_UNSEEN_S = 20.0
"""A shorter stretch of rows with no samples may be the breath that touches a true gap."""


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

    def add(self, entry: Event | Edit) -> None:
        if isinstance(entry, Event):
            self._replace([beginning_of(entry)], [entry])
        else:
            self._replace(entry.removed, [row for row in entry.added if isinstance(row, Event)])
            self.changes.append(entry.change)

    def end_alarms(self, end_s: float) -> None:
        """End the alarms that a crash left on, at the last moment that is known."""
        end_s = max([end_s, *(event.time_s for event in self.events)])
        self.events = [
            replace(x, duration_s=end_s - x.time_s) if is_on(x) else x for x in self.events
        ]

    def _replace(self, old: Iterable[Row | None], new: Iterable[Event]) -> None:
        for row in old:
            if isinstance(row, Event) and row in self.events:
                self.events.remove(row)
        self.events += new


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
    found = [Event(time_s=session.end_s, kind=RECOVERY, text=text) for text in remarks()]
    session.close([*log.events, *found], end_s)
    write_table(file, "audit", Table(Change, log.changes))
    if results:
        recipes = Table(Recipe, opening.recipes)
        write_calculated(file, replace(read_annotations(file), recipes=recipes))
        results.close(opening)


def _leave_out(entry: Entry) -> None:
    """Store nothing of an entry."""


def _describe(file: h5py.File, entry: Entry, log: EventLog) -> None:
    match entry:
        case Edit(added=[SubjectFacts() as facts]):
            write_subject(file, facts.subject, read_subject(file))
            log.add(entry)
        case Event() | Edit():
            log.add(entry)
        case entries.Arranged() | entries.Started():
            set_attributes(file, vars(entry))


class _Results:
    """Writes what the live analysers gave."""

    def __init__(self, file: h5py.File) -> None:
        self._file = file
        self._writer = ResultsWriter(file)
        self._number = 0
        """Of the analysis that is under way."""
        self._starved_s: list[Span] = []
        """Where the analysers had no samples."""

    def write(self, entry: Entry) -> None:
        match entry:
            case entries.AnalysisStart(number, provenance):
                self._number = number
                self._writer.write(provenance)
            case entries.AnalysisUpdate(number, update) if number == self._number:
                self._writer.write(update)
            case Heading():
                self._writer.write(entry)
            case NewRows():
                self._writer.write(entry)
                self._note_gaps(entry)

    def close(self, opening: Opening) -> None:
        """Finish them, once the file has its events."""
        writer = self._writer
        notes = read_annotations(self._file)
        if writer.outputs and not writer.has_analysis:
            species = species_named(str(opening.subject["species"]))
            writer.write(without_estimate(species, 0.0, live=True))
        unseen_s = self._unseen_s(notes)
        for output in writer.outputs.values():
            output.judged_s[:] = without(output.judged_s, unseen_s)
        writer.close()
        for stored in read_analyses(self._file):
            EditedAnalysis(stored, notes, notes).save()

    def _note_gaps(self, rows: NewRows) -> None:
        if GAP in (reasons := rows.columns.get("reason", ())):
            is_gap = np.asarray(reasons) == GAP
            starts_s = np.asarray(rows.columns["time_s"])[is_gap]
            ends_s = starts_s + np.asarray(rows.columns["duration_s"])[is_gap]
            spans_s = zip(starts_s.tolist(), ends_s.tolist(), strict=True)
            self._starved_s = merged([*self._starved_s, *spans_s], LONGEST_BEAT_S)

    def _unseen_s(self, notes: Annotations) -> list[Span]:
        """Find where recorded samples never reached the analysers, as on a busy computer."""
        gaps_s = [(x.time_s, x.time_s + x.duration_s) for x in of_kind(notes.events, GAP)]
        unseen_s = without(self._starved_s, gaps_s)
        return [(start_s, stop_s) for start_s, stop_s in unseen_s if stop_s - start_s > _UNSEEN_S]
