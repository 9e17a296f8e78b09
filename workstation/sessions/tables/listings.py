"""Tables with a row for each beat, cycle, event, change or sample."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError, unknown
from workstation.model.progress import Progress
from workstation.model.recording import Span
from workstation.model.results.beat import Beat
from workstation.model.sheet import Cell, Sheet
from workstation.model.table import Table
from workstation.sessions.review import Review
from workstation.sessions.tables.periods import TIME_OF_DAY
from workstation.sessions.tables.quantities import beat_quantities, with_unit
from workstation.sessions.timeline import Series, Timeline
from workstation.storage.hdf5.edited import EditedBeats
from workstation.storage.hdf5.measured import EditedRows

_ROWS_AT_ONCE = 20_000
_BEAT_NAMES = [item.name for item in Table(Beat).fields]
_UNIT_PLACE = _BEAT_NAMES.index("reason") + 1
"""Scripts rely on each column's place, so columns added since follow the unit's."""
_VERDICT = {"valid": "Valid", "reason": "Why not valid"}


def beat_titles(timeline: Timeline) -> dict[str, str]:
    """What people are shown of the aortic beats, by column."""
    quantities = beat_quantities(timeline.volume_unit, is_estimated=timeline.is_estimated)
    return {
        "onset_s": "Onset (s)",
        "time_of_day": TIME_OF_DAY,
        **_VERDICT,
        "pressure_valid": "Pressures valid",
        **{x.column.name: x.heading for x in quantities},
        "systolic_error_mmhg": "Systolic error bar (mmHg)",
        "ejection_error_s": "Ejection error bar (s)",
        "notch_s": "Notch (s)",
        "duration_s": "Beat length (s)",
        "transit_s": "Transit time (s)",
        "arrival_s": "Estimated arrival time (s)",
        "time_constant_s": "Estimated diastolic time constant (s)",
        "reflection": "Estimated reflection",
        "confidence": "Confidence",
        "edited": "Edited",
    }


def beat_sheet(review: Review, span_s: Span, progress: Progress) -> Sheet:
    timeline = review.analysed()
    assert review.beats is not None  # it is analysed
    header = [
        *_BEAT_NAMES[:_UNIT_PLACE],
        "stroke_volume_unit",
        *_BEAT_NAMES[_UNIT_PLACE:],
        "time_of_day",
    ]
    rows = _rows(timeline, review.beats, span_s, header, progress)
    return Sheet(
        "Beats", header, rows, [(header.index(k), x) for k, x in beat_titles(timeline).items()]
    )


def measured_titles(table: EditedRows) -> dict[str, str]:
    """What people are shown of a channel's cycles, by column."""
    own = {
        x.name: with_unit(f"{table.heading.name} {x.title}", x.unit or "")
        for x in table.heading.columns
    }
    return {
        "time_s": "Time (s)",
        "time_of_day": TIME_OF_DAY,
        **_VERDICT,
        **own,
        "duration_s": "Length (s)",
    }


def measured_sheet(review: Review, name: str, span_s: Span, progress: Progress) -> Sheet:
    """List one channel's own cycles. Where only one is measured, it needs no `name`."""
    timeline, tables = review.analysed(), review.measured
    if not tables:
        raise WorkstationError("This analysis has no channel's own measurements. Analyse again.")
    alike = [known for known in tables if known.casefold() == name.casefold() or not name]
    if name not in tables and len(alike) != 1:
        if not name:
            raise WorkstationError(f"Say which channel, with --channel: {', '.join(tables)}.")
        raise unknown("channel", name, tables)
    table = tables[name if name in tables else alike[0]]
    header = ["time_s", "valid", "reason", "duration_s", "time_of_day"]
    header += [column.name for column in table.heading.columns]
    shown = [(header.index(key), title) for key, title in measured_titles(table).items()]
    return Sheet(
        table.heading.name, header, _rows(timeline, table, span_s, header, progress), shown
    )


def cells_of(timeline: Timeline, rows: Table[Any], names: Sequence[str]) -> list[Sequence[Cell]]:
    """Turn some columns into rows. `time_of_day` and `stroke_volume_unit` may be among them."""
    times_s = rows[rows.fields[0].name].tolist()
    made: dict[str, Callable[[], list[str]]] = {
        "time_of_day": lambda: [timeline.time_of_day(time_s, 3) for time_s in times_s],
        "stroke_volume_unit": lambda: [timeline.volume_unit] * len(rows),
    }
    columns = (
        made[name]()
        if name in made
        else rows[name].astype(int if rows[name].dtype == bool else object).tolist()
        for name in names
    )
    return list(zip(*columns, strict=True))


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


def _rows(
    timeline: Timeline,
    table: EditedBeats | EditedRows,
    span_s: Span,
    names: Sequence[str],
    progress: Progress,
) -> Iterator[Sequence[Cell]]:
    start, stop = map(table.index_at, span_s)
    for first in range(start, stop, _ROWS_AT_ONCE):
        progress((first - start) / (stop - start))
        yield from cells_of(timeline, table.rows(first, min(first + _ROWS_AT_ONCE, stop)), names)
