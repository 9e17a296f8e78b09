"""Turns a recording's journal into its session. Stop and `recover` both come here."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import h5py
import numpy as np

from workstation.model.audit import Amendment, Change, SubjectChange
from workstation.model.block import Block
from workstation.model.breaks import is_loss, pauses_in
from workstation.model.calibration import Calibration
from workstation.model.clock_table import Tick
from workstation.model.errors import WorkstationError, file_error
from workstation.model.measured import Heading, NewRows
from workstation.model.recipe import Recipe
from workstation.model.recording import Event
from workstation.model.results import without_estimate
from workstation.model.species import species_named
from workstation.model.table import Table
from workstation.model.volume import TYPED, typed_outputs
from workstation.storage.files import (
    hdf5_at,
    patiently,
    require_absent,
    scratch_files,
    scratch_for,
    swap_in,
    sync_folder,
)
from workstation.storage.hdf5.analyses import AnalysisWriter
from workstation.storage.hdf5.calculated import write_calculated
from workstation.storage.hdf5.edited import read_annotations, write_subject
from workstation.storage.hdf5.layout import PIECE, free_key, set_attributes, write_table
from workstation.storage.hdf5.measured import MeasuredWriter
from workstation.storage.hdf5.session import StoredSession, read_subject
from workstation.storage.hdf5.session_writer import SessionWriter
from workstation.storage.journal import entries
from workstation.storage.journal.entries import Entry, Opening
from workstation.storage.journal.records import Growth, JournalReader
from workstation.storage.retimed import on_true_time

JOURNAL_SUFFIX = ".journal"
WAS_WHOLE = "It was whole already."


def journal_of(session: Path) -> Path:
    return session.with_name(session.name + JOURNAL_SUFFIX)


@dataclass(frozen=True, kw_only=True)
class Finished:
    path: Path
    duration_s: float
    gap_count: int
    remarks: tuple[str, ...] = ()
    """What recovery found, if the recording did not end well."""


def finish(
    begun_as: Path,
    path: Path | None = None,
    *,
    grown: Growth | None = None,
    replace_with: Callable[[Path, Path], Sequence[str]] | None = None,
) -> Finished:
    """Write the session of the journal at `begun_as`, there or at `path`. The caller has the lock.

    A worse session of the same recording is replaced only through `replace_with`, which gets the
    new file and the name, and returns remarks. A kill at any point leaves the journal usable.
    """
    journal, path = journal_of(begun_as), path or begun_as
    try:
        reader = JournalReader(journal, grown=grown)
        stream = map(entries.decode, reader)
        opening = next(stream, None)
        if not isinstance(opening, Opening):
            raise WorkstationError(
                f"{journal} holds no recording: its header is missing or damaged."
            )
        for left in {*scratch_files(begun_as), *scratch_files(path)}:
            left.unlink()
        had = _samples_saved_before(opening, path)
        with scratch_for(path, replace=True) as scratch:
            with hdf5_at(scratch) as file:
                remarks = _transcribe(file, opening, stream, reader)
            with StoredSession(scratch) as session:
                finished = summary_of(session, path, tuple(remarks))
                is_better = not had or _sample_count(session) > had
        if is_better and replace_with:
            finished = replace(finished, remarks=(*remarks, *replace_with(scratch, path)))
        elif is_better:
            require_absent(path, replace=False)
            swap_in(scratch, path)
        else:  # it may have been reviewed since
            patiently(scratch.unlink)
            with StoredSession(path) as session:
                finished = summary_of(session, path, (WAS_WHOLE,))
    except OSError as error:
        raise file_error("read", journal, error) from error
    _retire(journal, is_damaged=bool(reader.lost_records))
    return finished


def _samples_saved_before(opening: Opening, path: Path) -> int:
    """Count the samples of a sound session that this journal made earlier. Refuse any other."""
    if not path.exists():
        return 0
    with suppress(WorkstationError), StoredSession(path) as session:
        if session.attributes.get("session_id") == opening.session_id:
            return 0 if session.altered_signals() else _sample_count(session)
    raise WorkstationError(
        f"{path} exists, and is not the recording in {journal_of(path).name}. "
        "Move it away, then recover again."
    )


def _sample_count(session: StoredSession) -> int:
    """Count the finite raw samples."""
    return sum(
        int(np.isfinite(samples[start : start + PIECE]).sum())
        for samples in session.raw_samples()
        for start in range(0, len(samples), PIECE)
    )


def _retire(journal: Path, *, is_damaged: bool) -> None:
    """The session is whole by now, so a journal that cannot go yet waits for the next start."""
    with suppress(OSError):
        if is_damaged:
            names = {sibling.name for sibling in journal.parent.iterdir()}
            kept = journal.with_name(free_key(names, f"{journal.name}.damaged"))
            patiently(lambda: journal.rename(kept))
        else:
            patiently(journal.unlink)
    sync_folder(journal.parent)


@dataclass
class _Log:
    events: list[Event] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)

    def add(self, entry: Event | Amendment) -> None:
        if isinstance(entry, Amendment):
            self.events = [x for x in self.events if x != entry.old] + [*filter(None, [entry.new])]
            self.changes.append(entry.change)
        else:
            self.events.append(entry)


def _transcribe(
    file: h5py.File, opening: Opening, stream: Iterator[Entry], reader: JournalReader
) -> list[str]:
    about = {key: getattr(opening, key) for key in ("session_id", "started", "software", "rig")}
    session = SessionWriter(file, opening.channels, opening.subject, about)
    analyses: dict[int, AnalysisWriter] = {}
    log, measured = _Log(), MeasuredWriter(file)
    closed = False
    for entry in stream:
        match entry:
            case Block():
                session.write_block(entry)
            case Event() | Amendment():
                log.add(entry)
            case Tick(clock, knot):
                session.clocks[clock].add(knot)
            case Calibration():
                session.calibrate(entry)
            case entries.AnalysisStart(number, provenance):
                analyses[number] = AnalysisWriter(file, provenance)
            case entries.AnalysisUpdate(number, update) if number in analyses:
                analyses[number].write(update)
            case Heading() | NewRows():
                measured.write(entry)
            case _:
                closed |= isinstance(entry, entries.Closing)
                _describe(file, entry, log)
    session.breaks += pauses_in(log.events, session.end_s)
    remarks = _remarks(reader, closed=closed)
    session.close(
        [
            *log.events,
            *(Event(time_s=session.end_s, kind="recovery", text=text) for text in remarks),
        ],
    )
    write_table(file, "audit", Table(Change, log.changes))
    write_calculated(file, replace(read_annotations(file), recipes=Table(Recipe, opening.recipes)))
    _close_analyses(file, opening, list(analyses.values()), measured, log.events)
    return remarks


def _describe(file: h5py.File, entry: Entry, log: _Log) -> None:
    if isinstance(entry, SubjectChange):
        write_subject(file, entry.subject, read_subject(file))
        log.changes.append(entry.change)
    elif isinstance(entry, entries.Arranged | entries.Started):
        set_attributes(file, vars(entry))


def _close_analyses(
    file: h5py.File,
    opening: Opening,
    analyses: list[AnalysisWriter],
    measured: MeasuredWriter,
    events: list[Event],
) -> None:
    """The measures run on while estimators come and go, so every analysis gets all their rows."""
    if measured.has_tables and not analyses:
        species = species_named(str(opening.subject["species"]))
        analyses.append(AnalysisWriter(file, without_estimate(species, 0.0, live=True)))
    for analysis in analyses:
        analysis.calibrate(typed_outputs(events), TYPED)
        analysis.close()
    measured.close(analysis.key for analysis in analyses)


def _remarks(reader: JournalReader, *, closed: bool) -> list[str]:
    remarks = [] if closed else ["The recording was cut off here, and recovered from its journal."]
    if reader.lost_records:
        remarks.append(f"Damaged journal records were left out: {reader.lost_records}.")
    if reader.tail_bytes and not closed:
        remarks.append(f"The journal's last {reader.tail_bytes} bytes were not a whole record.")
    return remarks


def summary_of(session: StoredSession, path: Path, remarks: tuple[str, ...]) -> Finished:
    recording = on_true_time(session.recording)
    return Finished(
        path=path,
        duration_s=recording.duration_s,
        gap_count=sum(map(is_loss, recording.events)),
        remarks=remarks,
    )
