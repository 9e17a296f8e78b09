"""A review's numbers as tables. Means and standard deviations leave out flagged values."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from workstation.model.beat import Beat, known
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.recording import Span
from workstation.model.sheet import Cell, Sheet
from workstation.model.table import Table
from workstation.model.volume import CALIBRATED_UNITS
from workstation.sessions.review import Review
from workstation.storage.hdf5.edited import STALE, EditedBeats

TITLES = {
    "rate_bpm": "Heart rate",
    "systolic_mmhg": "Systolic",
    "diastolic_mmhg": "Diastolic",
    "mean_mmhg": "Mean",
    "pulse_mmhg": "Pulse",
    "ejection_s": "Ejection",
    "stroke_volume": "Stroke volume",
    "cardiac_output": "Cardiac output",
    "resistance": "Resistance",
    "dpdt_max_mmhg_s": "dP/dt max",
    "ppv_percent": "PPV",
    "svv_percent": "SVV",
    "pwv_m_s": "PWV",
    "augmentation_percent": "Augmentation",
}
AFTER_A_DOSE = 5
"""Periods, unless the next dose comes sooner."""
_MOST_PERIODS = 20_000
_ROWS_AT_ONCE = 20_000
_FIELDS = Table(Beat).fields
_UNIT_PLACE = [item.name for item in _FIELDS].index("reason") + 1
"""Scripts rely on each column's place, so columns added since follow the unit's."""
CellT = TypeVar("CellT", bound=Cell)


def heading(name: str, volume_unit: str) -> str:
    unit = next(item.metadata["unit"] for item in _FIELDS if item.name == name)
    unit = CALIBRATED_UNITS.get(name, unit) if volume_unit == "mL" else unit
    return f"{TITLES.get(name, name)} ({unit})" if unit else TITLES.get(name, name)


def beat_sheet(review: Review, span_s: Span, progress: Progress) -> Sheet:
    beats = _beats_of(review)
    start, stop = map(beats.index_at, span_s)

    def with_unit(cells: Sequence[CellT], unit: str) -> list[CellT | str]:
        return [*cells[:_UNIT_PLACE], unit, *cells[_UNIT_PLACE:]]

    def rows() -> Iterator[Sequence[Cell]]:
        for first in range(start, stop, _ROWS_AT_ONCE):
            progress((first - start) / (stop - start))
            part = beats.rows(first, min(first + _ROWS_AT_ONCE, stop))
            columns = (
                part[x.name].astype(int if x.type is bool else object).tolist() for x in _FIELDS
            )
            yield from (with_unit(row, beats.volume_unit) for row in zip(*columns, strict=True))

    return Sheet("Beats", with_unit([item.name for item in _FIELDS], "stroke_volume_unit"), rows())


def period_sheet(review: Review, span_s: Span, period_s: float) -> Sheet:
    start_s, stop_s = max(span_s[0], review.timeline.start_s), min(span_s[1], review.timeline.end_s)
    if not (stop_s - start_s) / _MOST_PERIODS <= period_s < math.inf:
        raise WorkstationError(f"Choose a period that gives from 1 to {_MOST_PERIODS} rows.")
    starts_s = np.arange(start_s, stop_s - 1e-6, period_s).tolist()
    return _summaries("Periods", review, [("", (t, min(t + period_s, stop_s))) for t in starts_s])


def whole_sheet(review: Review) -> Sheet:
    return _summaries("Whole", review, [("", (review.timeline.start_s, review.timeline.end_s))])


def interval_sheet(review: Review, span_s: Span) -> Sheet:
    events = review.notes.events.between(*span_s)
    named = events.where(events["kind"] == "interval")
    return _summaries(
        "Intervals", review, [(x.text, (x.time_s, x.time_s + x.duration_s)) for x in named]
    )


def dose_sheet(review: Review, span_s: Span, period_s: float) -> Sheet:
    """For each dose, the period before it, and the change from that in each period after it."""
    beats, events = _beats_of(review), review.notes.events
    if not 0 < period_s < math.inf:
        raise WorkstationError("The period must be more than 0 seconds.")
    doses = events.where(events["kind"] == "dose")

    def rows() -> Iterator[Sequence[Cell]]:
        for dose in doses.between(*span_s):
            later_s = doses["time_s"][doses["time_s"] > dose.time_s]
            end_s = later_s.min(initial=review.timeline.end_s)
            for number in range(-1, AFTER_A_DOSE):
                if (start_s := dose.time_s + number * period_s) >= end_s:
                    break
                stop_s = min(start_s + period_s, end_s)
                count, _, means, _ = _statistics(beats.between(start_s, stop_s))
                if number < 0:
                    baseline = np.where(means == 0, np.nan, means)
                cells = np.column_stack(
                    [means, means - baseline, 100 * (means - baseline) / abs(baseline)]
                )
                after_s = (start_s - dose.time_s, float(stop_s) - dose.time_s)
                yield [dose.text, dose.time_s, *after_s, count, *cells.ravel().tolist()]

    header = ["Dose", "Given (s)", "From (s)", "To (s)", "Beats"]
    for name in TITLES:
        header += [
            title := heading(name, beats.volume_unit),
            f"{title} change",
            f"{TITLES[name]} change (%)",
        ]
    return Sheet("Doses", header, rows())


def event_sheet(review: Review, span_s: Span) -> Sheet:
    events = review.notes.events.between(*span_s)
    rows = ((x.time_s, x.duration_s, x.kind, x.channel, x.text) for x in events)
    return Sheet("Events", ["Time (s)", "Duration (s)", "Kind", "Channel", "Text"], rows)


def calibration_sheet(review: Review) -> Sheet:
    rows = [(x.channel, x.time_s, x.gain, x.offset, x.text) for x in review.notes.calibrations]
    return Sheet("Calibration", ["Channel", "From (s)", "Gain", "Offset", "Source"], rows)


def audit_sheet(review: Review) -> Sheet:
    return Sheet(
        "Audit", ["When", "Who", "What"], [[x.when, x.who, x.what] for x in review.notes.audit]
    )


def about_sheet(review: Review) -> Sheet:
    recording = review.recording
    rows: list[Sequence[Cell]] = [["Session", review.path.name], ["Started", recording.started]]
    rows += [[key, str(value)] for key, value in recording.subject.items()]
    rows += [
        [f"Channel {c.name}", f"{c.site or 'no site'}, {c.unit}, {c.rate_hz:g} Hz"]
        for c in recording.channels
    ]
    if (beats := review.beats) is not None:
        rows += method_rows(beats)
    return Sheet("About", ["Item", "Value"], rows)


def method_rows(beats: EditedBeats) -> list[Sequence[Cell]]:
    made, scale = beats.analysis.provenance, beats.calibration

    def plugin(name: str, version: str, parameters: object) -> str:
        listed = ", ".join(f"{key} = {value}" for key, value in dict(parameters).items())  # type: ignore[call-overload]
        return f"{name}, version {version}" + f" ({listed})" * bool(listed)

    volume = made.stroke_volume_estimator, made.stroke_volume_version, made.stroke_volume_parameters
    return [
        ["Estimator", plugin(made.estimator, made.version, made.parameters) + ", live" * made.live],
        *([["Source", made.citation]] if made.citation else []),
        *([["Out of date", STALE]] if beats.is_stale else []),
        ["Lines", ", ".join(f"{name} ({site})" for name, site in made.lines.items())],
        *([["Weight", f"{made.weight_kg:g} kg"]] if made.weight_kg else []),
        *([["Network", made.network_sha256[:16]]] if made.network_sha256 else []),
        ["Stroke volume", plugin(*volume)],
        [
            "Its scale",
            f"mL, from {scale.outputs} outputs ({scale.source})" if scale else "arbitrary",
        ],
    ]


def waveform_sheet(review: Review, span_s: Span, progress: Progress) -> Sheet:
    """Tabulate every signal at the fastest one's times, interpolating any on another clock."""
    timeline = review.timeline
    signals = [*timeline.signals, *filter(None, [timeline.trace])]
    fastest = max(signals, key=lambda signal: signal.channel.rate_hz)
    start, stop = (
        fastest.index_at(span_s[0]),
        min(fastest.index_at(span_s[1]), len(fastest.samples)),
    )

    def rows() -> Iterator[Sequence[Cell]]:
        for first in range(start, stop, _ROWS_AT_ONCE):
            progress((first - start) / (stop - start))
            indices = np.arange(first, min(first + _ROWS_AT_ONCE, stop))
            times_s = fastest.channel.start_s + indices / fastest.channel.rate_hz
            yield from np.column_stack([times_s, *(x.at(times_s) for x in signals)]).tolist()

    names = [f"{x.channel.name} ({x.channel.unit})" for x in timeline.signals]
    trace = f"aortic {'estimate' if timeline.is_estimated else 'analysed'} (mmHg)"
    return Sheet("Waveforms", ["time (s)", *names, *[trace] * bool(timeline.trace)], rows())


def _beats_of(review: Review) -> EditedBeats:
    if review.beats is None:
        raise WorkstationError(f"{review.path} has no beats yet. Analyse it first.")
    return review.beats


def _summaries(title: str, review: Review, spans: Sequence[tuple[str, Span]]) -> Sheet:
    beats = _beats_of(review)

    def row(name: str, span_s: Span) -> Sequence[Cell]:
        count, flagged, means, deviations = _statistics(beats.between(*span_s))
        cells = np.column_stack([means, deviations]).ravel().tolist()
        return [*[name] * (title == "Intervals"), *span_s, count, flagged, *cells]

    header = [*["Name"] * (title == "Intervals"), "From (s)", "To (s)", "Beats", "Left out"]
    for name in TITLES:
        header += [mean := heading(name, beats.volume_unit), f"{mean} SD"]
    return Sheet(title, header, (row(*each) for each in spans))


def _statistics(beats: Table[Beat]) -> tuple[int, int, np.typing.NDArray[np.float64], list[float]]:
    """The counts of beats used and left out, and each quantity's mean and standard deviation."""
    count, columns = int(beats["pressure_valid"].sum()), [known(beats, name) for name in TITLES]
    means = np.array([x.mean() if len(x) else np.nan for x in columns])
    return (
        count,
        len(beats) - count,
        means,
        [x.std(ddof=1) if len(x) > 1 else np.nan for x in columns],
    )
