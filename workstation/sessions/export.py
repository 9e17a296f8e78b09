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
from workstation.sessions.outputs import new_output
from workstation.sessions.review import Review
from workstation.sessions.saving import new_session, write_part
from workstation.storage.files import hdf5_at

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
) -> list[str]:
    """Write the kind of file that `target`'s ending names, and return warnings.

    All but .h5 hold the current analysis alone.
    """
    if (suffix := target.suffix.lower()) not in SUFFIXES:
        raise WorkstationError(
            f"Cannot export as '{suffix}'. End the name in: {', '.join(SUFFIXES)}."
        )
    if choice.table not in TABLES:
        raise unknown("table", choice.table, TABLES)
    review.recording.between(*choice.span_s)  # refuses a stretch that it does not have
    with new_output(
        target, force=force, sources=[review.path], is_session=suffix == ".h5"
    ) as output:
        scratch, warnings = output.scratch, _doubts(review, suffix, choice)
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
    return [*warnings, *output.remarks]


def _doubts(review: Review, suffix: str, choice: Choice) -> list[str]:
    """Warn of damage and of a stale analysis. A damaged session must not get fresh checksums."""
    warnings = []
    if suffix == ".h5":
        review.require_intact()
    elif suffix in (".mat", ".edf") or choice.table == "waveforms":
        for name in review.stored.altered_signals():
            warnings.append(f"{name} does not match its checksum, so some samples are wrong.")
    if review.beats is not None and review.beats.is_stale:
        warnings.append(
            f"The analysis '{review.current}' is out of date, since its lines were corrected. "
            "Its trace and beats cannot be used: analyse again."
        )
    return warnings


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
    if span_s == WHOLE:
        with new_session(scratch, review.path, review.recording, review, progress) as file:
            file["analyses"].attrs.update({"current": review.current} if review.current else {})
    else:
        with hdf5_at(scratch) as file:
            write_part(file, review, span_s, progress)


def _with_trace(review: Review, span_s: Span) -> Recording:
    recording, timeline = review.recording, review.timeline
    recording = replace(recording, events=review.notes.events_during(*span_s))
    if (trace := timeline.trace) and not (review.beats is not None and review.beats.is_stale):
        named = replace(
            trace.channel, name="aortic estimate" if timeline.is_estimated else "aortic analysed"
        )
        channels, samples = [*recording.channels, named], [*recording.samples, trace.samples]
        recording = replace(recording, channels=channels, samples=samples)
    return recording.between(*span_s)
