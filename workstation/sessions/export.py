"""A session, with every edit, in a form that other programs read."""

from dataclasses import dataclass, replace
from pathlib import Path

from workstation.formats.write.edf_writer import write_edf
from workstation.formats.write.mat_writer import write_mat
from workstation.formats.write.sheets import write_csv, write_xlsx
from workstation.model.errors import WorkstationError, unknown
from workstation.model.progress import Progress
from workstation.model.recording import WHOLE, Recording, Span
from workstation.model.sheet import Sheet
from workstation.sessions import tables
from workstation.sessions.places import require_other_file
from workstation.sessions.review import Review
from workstation.sessions.saving import write_part
from workstation.storage.files import hdf5_at, new_file
from workstation.storage.hdf5.edited import write_annotations

SUFFIXES = (".h5", ".csv", ".xlsx", ".mat", ".edf")
TABLES = ("beats", "periods", "intervals", "doses", "events", "waveforms")


@dataclass(frozen=True, kw_only=True)
class Choice:
    table: str = "beats"
    """The one that a .csv holds. A workbook holds them all, and waveforms only if they are this."""
    span_s: Span = WHOLE
    period_s: float = 60.0
    decimal_comma: bool = False


def export(
    review: Review, target: Path, choice: Choice, *, force: bool, progress: Progress
) -> None:
    """`target`'s ending tells the kind of file. All but .h5 hold the current analysis alone."""
    if (suffix := target.suffix.lower()) not in SUFFIXES:
        raise WorkstationError(
            f"Cannot export as '{suffix}'. End the name in: {', '.join(SUFFIXES)}."
        )
    if choice.table not in TABLES:
        raise unknown("table", choice.table, TABLES)
    if suffix != ".h5":
        review.require_saved()
    require_other_file(review.path, target, replace=force)
    review.session.recording.between(*choice.span_s)  # refuses a stretch that it does not have
    with new_file(target, replace=force) as scratch:
        if suffix == ".h5":
            _write_session(scratch, review, choice.span_s, progress)
        elif suffix == ".csv":
            write_csv(scratch, sheet(review, choice, progress), decimal_comma=choice.decimal_comma)
        elif suffix == ".xlsx":
            write_xlsx(scratch, _workbook(review, choice, progress))
        elif suffix == ".edf":
            write_edf(scratch, _with_trace(review, choice.span_s))
        else:
            about = {"session": review.path.name, "stroke_volume_unit": review.timeline.volume_unit}
            about["method"] = "; ".join(f"{a}: {b}" for a, b in tables.about_sheet(review).rows)
            beats = review.timeline.beats_between(*choice.span_s)
            write_mat(scratch, _with_trace(review, choice.span_s), beats, about)
        progress(1.0)


def sheet(review: Review, choice: Choice, progress: Progress) -> Sheet:
    span_s = choice.span_s
    match choice.table:
        case "periods":
            return tables.period_sheet(review, span_s, choice.period_s)
        case "intervals":
            return tables.interval_sheet(review, span_s)
        case "doses":
            return tables.dose_sheet(review, span_s, choice.period_s)
        case "events":
            return tables.event_sheet(review, span_s)
        case "waveforms":
            return tables.waveform_sheet(review, span_s, progress)
    return tables.beat_sheet(review, span_s, progress)


def _workbook(review: Review, choice: Choice, progress: Progress) -> list[Sheet]:
    names = [*(TABLES[:4] if review.beats is not None else ()), "events"]
    names += ["waveforms"] * (choice.table == "waveforms")
    made = [sheet(review, replace(choice, table=name), progress) for name in names]
    return [
        *made,
        tables.about_sheet(review),
        tables.calibration_sheet(review),
        tables.audit_sheet(review),
    ]


def _write_session(scratch: Path, review: Review, span_s: Span, progress: Progress) -> None:
    with hdf5_at(scratch, copy_of=review.path if span_s == WHOLE else None) as file:
        if span_s == WHOLE:
            write_annotations(file, review.notes)
            file["analyses"].attrs.update({"current": review.current} if review.current else {})
        else:
            write_part(file, review, span_s, progress)


def _with_trace(review: Review, span_s: Span) -> Recording:
    recording, timeline = review.session.recording, review.timeline
    recording = replace(recording, events=review.notes.events_during(*span_s))
    if trace := timeline.trace:
        named = replace(
            trace.channel, name="aortic estimate" if timeline.is_estimated else "aortic analysed"
        )
        channels, samples = [*recording.channels, named], [*recording.samples, trace.samples]
        recording = replace(recording, channels=channels, samples=samples)
    return recording.between(*span_s)
