"""Tables with a row for each beat, cycle, event, change or sample."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from workstation.model.channel import Channel
from workstation.model.edited.output import Output
from workstation.model.errors import WorkstationError, unknown
from workstation.model.progress import Progress
from workstation.model.recording import Span
from workstation.model.results.columns import VALID, Mark
from workstation.model.results.doubts import texts_of
from workstation.model.results.heading import Heading
from workstation.model.sheet import WARNING, Cell, Sheet
from workstation.model.table import Table
from workstation.sessions.doubting import doubts_of
from workstation.sessions.review import Review
from workstation.sessions.tables.quantities import Quantity
from workstation.sessions.tables.released import listed_columns
from workstation.sessions.tables.row_warnings import sentences
from workstation.sessions.tables.wide import TIME_OF_DAY
from workstation.sessions.timeline import Series, Timeline

_ROWS_AT_ONCE = 20_000
_FLAG_TITLES = {"valid": "Valid", "pressure_valid": "Pressures valid"}


def cycle_titles(heading: Heading) -> dict[str, str]:
    """What people are shown of an output's cycles, by column."""
    numbers = (Quantity(heading, column) for column in (*heading.columns, *heading.details))
    return {
        heading.start.name: _mark_title(heading.start),
        "time_of_day": TIME_OF_DAY,
        VALID: _FLAG_TITLES[VALID],
        "reason": "Why not valid",
        **{flag: _FLAG_TITLES[flag] for flag in heading.flags},
        **{x.column.name: x.label for x in numbers},
        **{mark.name: _mark_title(mark) for mark in heading.marks},
        "duration_s": "Length (s)",
        "edited": "Edited",
    }


def beat_sheet(review: Review, span_s: Span, progress: Progress) -> Sheet:
    review.analysed()
    assert review.analysis  # it is analysed
    return _cycle_sheet("Beats", review, review.analysis.beats, span_s, progress)


def measured_sheet(review: Review, name: str, span_s: Span, progress: Progress) -> Sheet:
    """List one channel's own cycles. Where only one is measured, it needs no `name`."""
    outputs = review.analysed().channel_outputs
    if not outputs:
        raise WorkstationError("This analysis has no channel's own measurements. Analyse again.")
    alike = [known for known in outputs if known.casefold() == name.casefold() or not name]
    if name not in outputs and len(alike) != 1:
        if not name:
            raise WorkstationError(f"Say which channel, with --channel: {', '.join(outputs)}.")
        raise unknown("channel", name, outputs)
    output = outputs[name if name in outputs else alike[0]]
    return _cycle_sheet(output.heading.name, review, output, span_s, progress)


def cells_of(
    timeline: Timeline, rows: Table[Any], names: Sequence[str], warning: str = ""
) -> list[Sequence[Cell]]:
    """Turn some columns into rows. Those of `listed_columns` that no row has may be among them."""
    times_s = rows.times_s.tolist()
    made: dict[str, Callable[[], list[str]]] = {
        "time_of_day": lambda: [timeline.time_of_day(time_s, 3) for time_s in times_s],
        "stroke_volume_unit": lambda: [timeline.volume_unit] * len(rows),
        "warning": lambda: [warning] * len(rows),
    }
    stored = rows.columns()
    columns = (_cells(stored[name]) if name in stored else made[name]() for name in names)
    return list(zip(*columns, strict=True))


def output_sheet(timeline: Timeline) -> Sheet:
    """List the typed cardiac outputs, each beside what the calibration now gives there."""
    header = ["Time (s)", TIME_OF_DAY, "Typed (mL/min)", "Calibration gives (mL/min)"]
    rows = [
        [
            x.time_s - timeline.zero_s,
            timeline.time_of_day(x.time_s),
            x.typed_ml_min,
            x.calibrated_ml_min,
            100 * (x.calibrated_ml_min / x.typed_ml_min - 1),
            "yes" if x.is_used else "no",
            x.question and f"It {x.question}.",
        ]
        for x in (timeline.beats.checked_outputs if timeline.beats else ())
    ]
    header += ["Difference (%)", "Used", WARNING]
    return Sheet("Cardiac outputs", header, rows, list(enumerate(header)))


def event_sheet(review: Review, span_s: Span) -> Sheet:
    of_day = review.timeline.time_of_day
    events = review.notes.events.between(*span_s)
    rows = ((x.time_s, x.duration_s, x.kind, x.channel, x.text, of_day(x.time_s)) for x in events)
    header = ["Time (s)", "Duration (s)", "Kind", "Channel", "Text", TIME_OF_DAY]
    return Sheet("Events", header, rows, [(i, header[i]) for i in (0, 5, 1, 2, 3, 4)])


def calibration_sheet(review: Review) -> Sheet:
    rows = [(x.channel, x.time_s, x.gain, x.offset, x.text) for x in review.notes.calibrations]
    return Sheet("Calibration", ["Channel", "From (s)", "Gain", "Offset", "Source"], rows)


def audit_sheet(review: Review) -> Sheet:
    return Sheet(
        "Audit", ["When", "Who", "What"], [[x.when, x.who, x.what] for x in review.notes.audit]
    )


def waveform_sheet(timeline: Timeline, span_s: Span, progress: Progress) -> Sheet:
    """Tabulate every signal at the fastest one's times, interpolating any on another clock."""
    named = [(f"{x.channel.name} ({timeline.unit_of(x.channel)})", x) for x in timeline.signals]
    if timeline.trace:  # it keeps its place, before any calculated channel
        title = f"aortic {'estimate' if timeline.is_estimated else 'analysed'} (mmHg)"
        named.insert(sum(not x.channel.recipe for x in timeline.signals), (title, timeline.trace))
    signals = [signal for _, signal in named]
    fastest = max(signals, key=lambda signal: signal.channel.rate_hz)
    start, stop = _waveform_rows(fastest.channel, signals, span_s)

    def rows() -> Iterator[Sequence[Cell]]:
        for first in range(start, stop, _ROWS_AT_ONCE):
            progress((first - start) / (stop - start))
            indices = np.arange(first, min(first + _ROWS_AT_ONCE, stop))
            times_s = fastest.channel.start_s + indices / fastest.channel.rate_hz
            columns = (x.at(times_s) for x in signals)
            yield from np.column_stack([times_s - timeline.zero_s, *columns]).tolist()

    return Sheet("Waveforms", ["time (s)", *(title for title, _ in named)], rows())


def _waveform_rows(grid: Channel, signals: Sequence[Series], span_s: Span) -> tuple[int, int]:
    """The first and the stop index of `grid`'s times in a stretch, as far as any signal reaches."""
    first_s = min(x.channel.start_s for x in signals)
    last_s = max(x.channel.start_s + (len(x.samples) - 1) / x.channel.rate_hz for x in signals)

    def place(time_s: float) -> float:
        return round((time_s - grid.start_s) * grid.rate_hz, 6)

    start = math.ceil(place(min(max(span_s[0], first_s), last_s + 1)))
    stop = math.ceil(place(max(min(span_s[1], last_s + 1), first_s)))
    return start, min(stop, math.floor(place(last_s)) + 1)


def _cycle_sheet(
    title: str, review: Review, output: Output, span_s: Span, progress: Progress
) -> Sheet:
    """List an output's rows. Each has the doubts about all of them, if there are any."""
    timeline = review.timeline
    header = listed_columns(output.heading)
    warning = sentences(texts_of(doubts_of(timeline), span_s, output.heading.name))

    def rows() -> Iterator[Sequence[Cell]]:
        start, stop = map(output.index_at, span_s)
        for first in range(start, stop, _ROWS_AT_ONCE):
            progress((first - start) / (stop - start))
            piece = output.rows(first, min(first + _ROWS_AT_ONCE, stop))
            yield from cells_of(timeline, piece, header, warning)

    shown = [(header.index(key), label) for key, label in cycle_titles(output.heading).items()]
    return Sheet(title, header, rows(), shown)


def _cells(values: np.ndarray) -> list[Cell]:
    return list(values.astype(int if values.dtype == bool else object).tolist())


def _mark_title(mark: Mark) -> str:
    return f"{mark.title[:1].upper()}{mark.title[1:]} (s)"
