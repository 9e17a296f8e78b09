"""Writes a reviewed session anew, whole or in part. The old file is never opened for writing."""

import json
import math
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py

from workstation.model.annotations.audit import Change
from workstation.model.annotations.notes import Annotations
from workstation.model.edited.beats_output import question_text
from workstation.model.edited.output import Output
from workstation.model.progress import Progress
from workstation.model.recording import Recording, Span
from workstation.model.results.analysis import Update
from workstation.model.results.heading import NewRows
from workstation.model.stretches import clipped
from workstation.model.table import Table
from workstation.sessions import lineage
from workstation.sessions.doubting import logged_doubts
from workstation.sessions.opened import OpenSession
from workstation.sessions.remeasuring import remeasurer_of
from workstation.sessions.review import Review
from workstation.storage.calculated import with_calculated
from workstation.storage.files import hdf5_at, scratch_for
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.analyses import read_analyses
from workstation.storage.hdf5.annotations import read_annotations, write_annotations
from workstation.storage.hdf5.edited import EditedAnalysis
from workstation.storage.hdf5.results_writer import ResultsWriter, store_calibration
from workstation.storage.hdf5.session import read_recording
from workstation.storage.hdf5.session_writer import SessionWriter

_KEPT_IN_A_PART = ("started", "time_zone", "rig")
_WHOLE_SESSION = "the whole session"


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
            if recording.warnings:
                about["warnings"] = json.dumps(list(recording.warnings))
            writer = SessionWriter(file, recording.channels, recording.subject, about)
            writer.write_whole(recording.samples, progress)
            writer.close(recording.events)
        file.attrs["file_id"] = str(uuid.uuid4())
        yield file


@contextmanager
def _copy(scratch: Path, session: OpenSession) -> Iterator[h5py.File]:
    with hdf5_at(scratch, copy_of=session.path) as file:
        session.require_unchanged()
        write_edits(file, session.notes)
        _write_layout(file, session)
        yield file


def write_edits(file: h5py.File, notes: Annotations) -> None:
    """Store annotations, with the channels and the results that follow from them."""
    saved = read_annotations(file)
    write_annotations(file, notes, saved)
    again = remeasurer_of(lambda: with_calculated(read_recording(file)))
    for analysis in read_analyses(file):
        EditedAnalysis(analysis, saved, notes, again).save()


def _write_layout(file: h5py.File, session: OpenSession) -> None:
    if (text := session.layout.as_json()) != file.attrs.get("layout", "{}"):
        layout.set_attributes(file, {"layout": text})


def write_part(file: h5py.File, review: Review, span_s: Span, progress: Progress) -> None:
    """Write this stretch as a session of its own, on the same clock."""
    stored = review.session.stored
    notes = review.notes.copy()
    part = replace(stored.recording, samples=stored.raw_samples()).between(*span_s)
    about = {key: str(stored.attributes.get(key, "")) for key in _KEPT_IN_A_PART}
    about[lineage.WHOLE_SHA256] = lineage.whole_sha256(review.session)
    about["source"] = review.path.name
    about["file_id"] = str(uuid.uuid4())
    if warnings := [*stored.recording.warnings, *_warnings_outside(review, span_s)]:
        about["warnings"] = json.dumps(warnings)
    writer = SessionWriter(file, part.channels, part.subject, about, part.clocks)
    for step in notes.calibrations:
        writer.calibrate(step)
    writer.write_whole(part.samples, progress)
    writer.close([])
    _write_layout(file, review.session)
    layout.write_table(file, "calibrations", notes.calibrations)
    for analysis in review.session.analyses.values():
        _write_analysis(file, review, analysis, span_s)
    notes.audit.extend([Change.now(lineage.cut_text(span_s, review.path.name))])
    write_edits(file, replace(notes, events=notes.events_during(*span_s)))


def _warnings_outside(review: Review, span_s: Span) -> list[str]:
    """List the doubts whose events a part does not have, though they bear on it."""
    inside = review.notes.events_during(*span_s)["text"]
    return [text for text in logged_doubts(review.timeline) if text not in inside]


def _write_analysis(
    file: h5py.File, review: Review, analysis: EditedAnalysis, span_s: Span
) -> None:
    stored = analysis.stored
    trace = replace(review.trace(analysis.key), samples=stored.trace)
    start_s = analysis.provenance.time_at(trace.index_at(span_s[0]))
    faults = stored.faults.between(-math.inf, span_s[1])
    writer = ResultsWriter(file, analysis.key)
    writer.write(replace(analysis.provenance, start_s=start_s))
    writer.write(
        Update(
            trace=trace.between(*span_s),
            beats=tuple(_unedited_rows(analysis.beats, span_s)),
            models=tuple(stored.models(*span_s)),
            faults=tuple(x for x in faults if x.time_s + x.duration_s > span_s[0]),
        )
    )
    for name, output in analysis.measured.items():
        writer.write(output.unedited.heading)
        writer.write(NewRows(name, _unedited_rows(output, span_s).columns()))
    for output in (*analysis.measured.values(), analysis.beats):
        copied = writer.outputs[output.heading.name]
        copied.judged_s[:] = clipped(output.unedited.judged_s, span_s)
        copied.warnings[:] = output.unedited.warnings
        copied.inputs.update(output.unedited.inputs)
    checks = (x for x in analysis.beats.checked_outputs if x.question)
    outside = [question_text(x) for x in checks if x.is_used]
    writer.close([*stored.warnings, *outside])
    if calibration := analysis.beats.calibration:  # its outputs may lie outside this part
        store_calibration(
            file["analyses"][analysis.key], replace(calibration, source=_WHOLE_SESSION)
        )


def _unedited_rows(output: Output, span_s: Span) -> Table[Any]:
    rows = output.unedited.rows
    return rows.rows(slice(*map(rows.index_at, span_s)))
