"""A session, with every edit, in a form that other programs read."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from workstation.formats.write.edf_writer import write_edf
from workstation.formats.write.mat_writer import write_mat
from workstation.formats.write.sheets import write_csv, write_xlsx
from workstation.model.annotations.kinds import WARNING
from workstation.model.errors import WorkstationError, unknown
from workstation.model.progress import Progress
from workstation.model.recording import WHOLE, Event, Recording, Span
from workstation.model.sheet import Sheet
from workstation.sessions.editing.saving import new_session, write_part
from workstation.sessions.review import Review
from workstation.sessions.tables import listings, summary, wide
from workstation.sessions.tables.long import LONG, long_sheet
from workstation.sessions.writing.holdings import export_origins
from workstation.sessions.writing.new_files import new_output
from workstation.storage.files import hdf5_at

SUFFIXES = (".h5", ".csv", ".xlsx", ".mat", ".edf")
DRAWN_SUFFIXES = (".pdf", ".png", ".svg")
"""These need Qt, so `gui.paper` writes them."""
TABLES = ("beats", "periods", "intervals", "doses", "events", "waveforms", "measured", LONG)
_SAMPLE_SUFFIXES = (".h5", ".mat", ".edf")
"""These hold samples, whichever table is chosen."""


@dataclass(frozen=True, kw_only=True)
class Choice:
    table: str = "beats"
    """The one that a .csv holds. A workbook has all, but `long` and `waveforms` only if chosen."""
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
            output.origins = export_origins(review.session, choice.span_s, is_intact=not warnings)
        doubts = review.doubts(choice.span_s)
        warnings += doubts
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
            clocks = review.session.stored.recording.clocks.values()
            is_interpolated = not all(clock.is_true for clock in clocks)
            recording = _with_doubts(_with_trace(review, choice.span_s), doubts)
            warnings += write_edf(scratch, recording, is_interpolated=is_interpolated)
        else:
            _write_for_matlab(scratch, review, choice.span_s, doubts)
        progress(1.0)
    return [*warnings, *output.remarks]


def _damage(review: Review, suffix: str) -> list[str]:
    """Warn of damaged samples. A session is refused, since they would get fresh checksums."""
    if suffix == ".h5":
        review.session.require_intact()
        return []
    return [
        f"{name} does not match its checksum, so some samples are wrong."
        for name in review.session.stored.altered_signals()
    ]


def sheet(review: Review, choice: Choice, progress: Progress) -> Sheet:
    span_s = choice.span_s
    match choice.table:
        case "periods":
            return wide.period_sheet(review.analysed(), span_s, choice.period_s)
        case "intervals":
            return wide.interval_sheet(review.analysed(), span_s)
        case "doses":
            return wide.dose_sheet(review.analysed(), span_s, choice.period_s)
        case "long":
            return long_sheet(review, span_s, choice.period_s)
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
    for name in ("periods", "intervals", "doses") if review.analysis else ():
        yield sheet(review, replace(choice, table=name), progress)
    if review.timeline.beats and review.timeline.beats.checked_outputs:
        yield listings.output_sheet(review.timeline)
    if choice.table == LONG:
        yield sheet(review, choice, progress)
    yield from (listings.event_sheet(review, span_s), summary.quality_sheet(review, span_s))
    yield from (summary.definition_sheet(review), summary.about_sheet(review))
    yield from (listings.calibration_sheet(review), listings.audit_sheet(review))
    if review.timeline.trace:
        yield listings.beat_sheet(review, span_s, progress)
    if choice.table == "waveforms":
        yield listings.waveform_sheet(review.timeline, span_s, progress)
    for name in review.timeline.channel_outputs:
        yield listings.measured_sheet(review, name, span_s, progress)


def _write_session(scratch: Path, review: Review, span_s: Span, progress: Progress) -> None:
    with ExitStack() as stack:
        if span_s == WHOLE:
            copy = new_session(scratch, review.path, review.recording, review.session, progress)
            file = stack.enter_context(copy)
        else:
            file = stack.enter_context(hdf5_at(scratch))
            write_part(file, review, span_s, progress)
        if review.current:
            file["analyses"].attrs["current"] = review.current


def _write_for_matlab(scratch: Path, review: Review, span_s: Span, doubts: list[str]) -> None:
    timeline = review.timeline
    about = {
        "session": review.path.name,
        "stroke_volume_unit": timeline.volume_unit,
        "method": "; ".join(f"{item}: {text}" for item, text in summary.about_sheet(review).rows),
        "warning": " ".join(doubts),
    }
    measured = {name: x.between(*span_s) for name, x in timeline.channel_outputs.items()}
    write_mat(
        scratch, _with_trace(review, span_s), timeline.beats_between(*span_s), measured, about
    )


def _with_doubts(recording: Recording, doubts: list[str]) -> Recording:
    """Put at a recording's start an event for each doubt that none of its own gives."""
    events = list(recording.events)
    logged = {event.text for event in events}
    new = [Event(time_s=recording.start_s, kind=WARNING, text=x) for x in doubts if x not in logged]
    return replace(recording, events=[*new, *events])


def _with_trace(review: Review, span_s: Span) -> Recording:
    """Every signal: the recorded ones, the analysis's trace, and the calculated ones."""
    timeline = review.timeline
    signals = list(timeline.signals)
    if (trace := timeline.trace) and not (review.analysis and review.analysis.is_stale):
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
