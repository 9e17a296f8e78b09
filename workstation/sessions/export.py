"""A session, with every edit, in a form that other programs read."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from workstation.formats.write.edf_writer import write_edf
from workstation.formats.write.mat_writer import write_mat
from workstation.formats.write.sheets import write_csv, write_xlsx
from workstation.model.errors import WorkstationError, unknown
from workstation.model.progress import Progress
from workstation.model.recording import WHOLE, Recording, Span
from workstation.model.sheet import Sheet
from workstation.sessions.editing.saving import new_session, write_part
from workstation.sessions.review import Review
from workstation.sessions.tables import listings, periods, summary
from workstation.sessions.writing.holdings import export_origins
from workstation.sessions.writing.new_files import new_output
from workstation.storage.files import hdf5_at

SUFFIXES = (".h5", ".csv", ".xlsx", ".mat", ".edf")
DRAWN_SUFFIXES = (".pdf", ".png", ".svg")
"""These need Qt, so `gui.paper` writes them."""
TABLES = ("beats", "periods", "intervals", "doses", "events", "waveforms", "measured")
_SAMPLE_SUFFIXES = (".h5", ".mat", ".edf")
"""These hold samples, whichever table is chosen."""


@dataclass(frozen=True, kw_only=True)
class Choice:
    table: str = "beats"
    """The one that a .csv holds. A workbook holds them all, and waveforms only if they are this."""
    span_s: Span = WHOLE
    period_s: float = 60.0
    decimal_comma: bool = False
    channel: str = ""
    """Whose cycles the table `measured` holds."""
    for_excel: bool = False


def export(
    review: Review, target: Path, choice: Choice, *, force: bool, progress: Progress
) -> list[str]:
    """Write the kind of file that `target`'s ending names, and return warnings.

    All but .h5 hold the current analysis alone.
    """
    if (suffix := target.suffix.lower()) not in SUFFIXES:
        endings = ", ".join((*SUFFIXES, *DRAWN_SUFFIXES))
        raise WorkstationError(f"Cannot export as '{suffix}'. End the name in: {endings}.")
    if choice.table not in TABLES:
        raise unknown("table", choice.table, TABLES)
    review.recording.between(*choice.span_s)  # refuses a stretch that it does not have
    with new_output(
        target, force=force, sources=[review.path], is_session=suffix == ".h5"
    ) as output:
        scratch = output.scratch
        warnings = []
        if suffix in _SAMPLE_SUFFIXES or choice.table == "waveforms":
            warnings = _damage(review, suffix)
            output.origins = export_origins(review, choice.span_s, is_intact=not warnings)
        warnings += review.doubts()
        if suffix == ".h5":
            _write_session(scratch, review, choice.span_s, progress)
        elif suffix == ".csv":
            table = sheet(review, choice, progress)
            write_csv(
                scratch, table, decimal_comma=choice.decimal_comma, for_excel=choice.for_excel
            )
        elif suffix == ".xlsx":
            write_xlsx(scratch, _workbook(review, choice, progress))
        elif suffix == ".edf":
            clocks = review.stored.recording.clocks.values()
            is_interpolated = not all(clock.is_true for clock in clocks)
            recording = _with_trace(review, choice.span_s)
            warnings += write_edf(scratch, recording, is_interpolated=is_interpolated)
        else:
            about = {"session": review.path.name, "stroke_volume_unit": review.timeline.volume_unit}
            about["method"] = "; ".join(f"{a}: {b}" for a, b in summary.about_sheet(review).rows)
            beats = review.timeline.beats_between(*choice.span_s)
            measured = {name: x.between(*choice.span_s) for name, x in review.measured.items()}
            write_mat(scratch, _with_trace(review, choice.span_s), beats, measured, about)
        progress(1.0)
    return [*warnings, *output.remarks]


def _damage(review: Review, suffix: str) -> list[str]:
    """Warn of damaged samples. A session is refused, since they would get fresh checksums."""
    if suffix == ".h5":
        review.require_intact()
        return []
    return [
        f"{name} does not match its checksum, so some samples are wrong."
        for name in review.stored.altered_signals()
    ]


def sheet(review: Review, choice: Choice, progress: Progress) -> Sheet:
    span_s = choice.span_s
    match choice.table:
        case "periods":
            return periods.period_sheet(review, span_s, choice.period_s)
        case "intervals":
            return periods.interval_sheet(review, span_s)
        case "doses":
            return periods.dose_sheet(review, span_s, choice.period_s)
        case "events":
            return listings.event_sheet(review, span_s)
        case "waveforms":
            return listings.waveform_sheet(review.timeline, span_s, progress)
        case "measured":
            return listings.measured_sheet(review, choice.channel, span_s, progress)
    return listings.beat_sheet(review, span_s, progress)


def _workbook(review: Review, choice: Choice, progress: Progress) -> Iterator[Sheet]:
    """The summary and the means come first, and the long listings last."""
    span_s = choice.span_s
    yield summary.summary_sheet(review, span_s)
    for name in () if review.beats is None else ("periods", "intervals", "doses"):
        yield sheet(review, replace(choice, table=name), progress)
    yield from (listings.event_sheet(review, span_s), summary.quality_sheet(review, span_s))
    yield from (summary.definition_sheet(review), summary.about_sheet(review))
    yield from (listings.calibration_sheet(review), listings.audit_sheet(review))
    if review.timeline.trace:
        yield listings.beat_sheet(review, span_s, progress)
    if choice.table == "waveforms":
        yield listings.waveform_sheet(review.timeline, span_s, progress)
    for name in review.measured:
        yield listings.measured_sheet(review, name, span_s, progress)


def _write_session(scratch: Path, review: Review, span_s: Span, progress: Progress) -> None:
    if span_s == WHOLE:
        with new_session(scratch, review.path, review.recording, review, progress) as file:
            file["analyses"].attrs.update({"current": review.current} if review.current else {})
    else:
        with hdf5_at(scratch) as file:
            write_part(file, review, span_s, progress)


def _with_trace(review: Review, span_s: Span) -> Recording:
    """Every signal: the recorded ones, the analysis's trace, and the calculated ones."""
    timeline = review.timeline
    signals = list(timeline.signals)
    if (trace := timeline.trace) and not (review.beats is not None and review.beats.is_stale):
        name = "aortic estimate" if timeline.is_estimated else "aortic analysed"
        signals.insert(
            len(review.notes.channels), replace(trace, channel=replace(trace.channel, name=name))
        )
    return replace(
        review.recording,
        channels=[signal.channel for signal in signals],
        samples=[signal.samples for signal in signals],
        events=review.notes.events_during(*span_s),
    ).between(*span_s)
