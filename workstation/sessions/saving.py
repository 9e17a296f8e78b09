"""Writes a reviewed session anew, whole or in part. The old file is never opened for writing."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import h5py

from workstation.model.annotations import Annotations
from workstation.model.audit import Change
from workstation.model.progress import Progress
from workstation.model.recording import Span
from workstation.model.results import Update
from workstation.sessions.review import Review
from workstation.storage.files import hdf5_at, scratch_for
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.analyses import AnalysisWriter
from workstation.storage.hdf5.edited import EditedBeats, write_annotations
from workstation.storage.hdf5.session_writer import SessionWriter


def rewritten(
    path: Path,
    notes: Annotations,
    progress: Progress,
    add: Callable[[h5py.File], object] | None = None,
) -> Path:
    """A scratch file for `Review.take_over`, with `notes` and whatever `add` writes."""
    with scratch_for(path, replace=True) as scratch, hdf5_at(scratch, copy_of=path) as file:
        progress(0.0)
        write_annotations(file, notes)
        if add:
            add(file)
        progress(1.0)
    return scratch


def write_part(file: h5py.File, review: Review, span_s: Span, progress: Progress) -> None:
    """A session of its own for this stretch, on the same clock."""
    session, notes = review.session, review.notes.copy()
    part = replace(session.recording, samples=session.raw_samples()).between(*span_s)
    about = {key: str(session.attributes.get(key, "")) for key in ("started", "rig")}
    writer = SessionWriter(file, part.channels, part.subject, about | {"source": review.path.name})
    for step in notes.calibrations:
        writer.calibrate(step)
    writer.write_whole(part.samples, progress)
    writer.close([])
    layout.write_table(file, "calibrations", notes.calibrations)
    for beats in sorted(review.analyses.values(), key=lambda x: x is review.beats):
        _write_analysis(file, review, beats, span_s)
    notes.audit.extend(
        [Change.now(f"Cut {span_s[0]:g} to {span_s[1]:g} s from {review.path.name}")]
    )
    write_annotations(file, replace(notes, events=notes.events_during(*span_s)))


def _write_analysis(file: h5py.File, review: Review, beats: EditedBeats, span_s: Span) -> None:
    analysis, trace = beats.analysis, review.trace(beats.analysis.key)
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
