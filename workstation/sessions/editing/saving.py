"""Writes a reviewed session anew, whole or in part. The old file is never opened for writing."""

import math
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import h5py

from workstation.model.annotations.audit import Change
from workstation.model.annotations.notes import Annotations
from workstation.model.progress import Progress
from workstation.model.recording import Recording, Span
from workstation.model.results.analysis import Update
from workstation.model.results.outputs import NewRows
from workstation.sessions import lineage
from workstation.sessions.opened import OpenSession
from workstation.sessions.review import Review
from workstation.storage.files import hdf5_at, scratch_for
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.analyses import AnalysisWriter
from workstation.storage.hdf5.edited import EditedBeats, write_annotations
from workstation.storage.hdf5.measured import MeasuredWriter
from workstation.storage.hdf5.session_writer import SessionWriter


def rewritten(
    session: OpenSession,
    notes: Annotations,
    progress: Progress,
    add: Callable[[h5py.File], object] | None = None,
) -> Path:
    """Write a scratch file for `session.take_over`, with `notes` and whatever `add` writes.

    It reads the file afresh, so it may run on another thread while `session` is being edited.
    """
    with OpenSession(session.path, notes) as own:
        session.require_unchanged()
        if add or own.has_unsaved_corrections:
            own.require_intact()
        with scratch_for(own.path, replace=True) as scratch, _copy(scratch, own) as file:
            progress(0.0)
            if add:
                add(file)
            progress(1.0)
    return scratch


@contextmanager
def new_session(
    scratch: Path,
    source: Path,
    recording: Recording,
    original: OpenSession | None,
    progress: Progress,
) -> Iterator[h5py.File]:
    """Yield a session of its own: a copy of `original` with its edits, or else of `recording`."""
    with _copy(scratch, original) if original else hdf5_at(scratch) as file:
        if not original:
            about = {"started": recording.started, "source": source.name}
            writer = SessionWriter(file, recording.channels, recording.subject, about)
            writer.write_whole(recording.samples, progress)
            writer.close(recording.events)
        file.attrs["file_id"] = str(uuid.uuid4())
        yield file


@contextmanager
def _copy(scratch: Path, session: OpenSession) -> Iterator[h5py.File]:
    with hdf5_at(scratch, copy_of=session.path) as file:
        session.require_unchanged()
        write_annotations(file, session.notes)
        _write_layout(file, session)
        yield file


def _write_layout(file: h5py.File, session: OpenSession) -> None:
    if (text := session.layout.as_json()) != file.attrs.get("layout", "{}"):
        layout.set_attributes(file, {"layout": text})


def write_part(file: h5py.File, review: Review, span_s: Span, progress: Progress) -> None:
    """Write this stretch as a session of its own, on the same clock."""
    session, notes = review.stored, review.notes.copy()
    part = replace(session.recording, samples=session.raw_samples()).between(*span_s)
    about = {key: str(session.attributes.get(key, "")) for key in ("started", "time_zone", "rig")}
    about[lineage.WHOLE_SHA256] = lineage.whole_sha256(review)
    writer = SessionWriter(
        file,
        part.channels,
        part.subject,
        about | {"source": review.path.name, "file_id": str(uuid.uuid4())},
        part.clocks,
    )
    for step in notes.calibrations:
        writer.calibrate(step)
    writer.write_whole(part.samples, progress)
    writer.close([])
    _write_layout(file, review)
    layout.write_table(file, "calibrations", notes.calibrations)
    for beats in sorted(review.analyses.values(), key=lambda x: x is review.beats):
        _write_analysis(file, review, beats, span_s)
    notes.audit.extend([Change.now(lineage.cut_text(span_s, review.path.name))])
    write_annotations(file, replace(notes, events=notes.events_during(*span_s)))


def _write_analysis(file: h5py.File, review: Review, beats: EditedBeats, span_s: Span) -> None:
    analysis = beats.analysis
    trace = replace(review.trace(analysis.key), samples=analysis.trace)
    start_s = trace.channel.start_s + trace.index_at(span_s[0]) / trace.channel.rate_hz
    writer = AnalysisWriter(file, replace(analysis.provenance, start_s=start_s), analysis.key)
    faults = analysis.faults.between(-math.inf, span_s[1])
    writer.write(
        Update(
            trace=trace.between(*span_s),
            beats=tuple(analysis.unedited.rows(slice(*map(beats.index_at, span_s)))),
            models=tuple(analysis.models(*span_s)),
            faults=tuple(x for x in faults if x.time_s + x.duration_s > span_s[0]),
        )
    )
    if beats.calibration:  # its outputs may lie outside this part
        writer.use(replace(beats.calibration, source="the whole session"))
    writer.close(beats.inputs)
    measured = MeasuredWriter(file)
    for name, table in review.tables[analysis.key].items():
        measured.write(table.heading, inputs=table.inputs)
        measured.write(NewRows(name, table.unedited.between(*span_s).columns(), table.warning))
    measured.close([writer.key])
