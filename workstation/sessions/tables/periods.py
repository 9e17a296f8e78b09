"""Every quantity over periods, named intervals and doses. Flagged values are left out.

A CSV file has the released columns first. People get the time of day and the measured ones first.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.errors import WorkstationError
from workstation.model.recording import Span
from workstation.model.sheet import Cell, Sheet
from workstation.model.table import Table
from workstation.sessions.review import Review
from workstation.sessions.tables.quantities import (
    AORTIC,
    BEAT_TITLES,
    Quantity,
    beat_quantities,
    quantities_of,
    rows_of,
    used_of,
    with_unit,
)
from workstation.sessions.timeline import Timeline

AFTER_A_DOSE = 5
"""Periods, unless the next dose comes sooner."""
TIME_OF_DAY = "Time of day"
_MOST_PERIODS = 20_000
_READ_AT_ONCE_S = 1800.0


@dataclass(frozen=True)
class Statistic:
    """One number for each of some stretches."""

    title: str
    unit: str
    values: FloatArray
    deviations: FloatArray | None
    """The standard deviation among each stretch's cycles, where the number is their mean."""
    name: str = ""
    """Of the column that it pools, if it pools one."""

    @property
    def heading(self) -> str:
        return with_unit(self.title, self.unit)


class Pooled(NamedTuple):
    """One table over some stretches."""

    table: str
    used: list[int]
    left_out: list[int]
    statistics: list[Statistic]


class _Field(NamedTuple):
    header: str
    """In a CSV file."""
    shown: str
    """For people; empty to leave it out."""
    cells: Sequence[Cell]


def pooled_tables(timeline: Timeline, spans: Sequence[Span]) -> list[Pooled]:
    """Pool every table that there is over each of `spans`."""
    return [_pool(timeline, *each, spans) for each in quantities_of(timeline).items()]


def period_spans(timeline: Timeline, span_s: Span, period_s: float) -> list[Span]:
    start_s, stop_s = max(span_s[0], timeline.start_s), min(span_s[1], timeline.end_s)
    if not (stop_s - start_s) / _MOST_PERIODS <= period_s < math.inf:
        raise WorkstationError(f"Choose a period that gives from 1 to {_MOST_PERIODS} rows.")
    return [
        (t, min(t + period_s, stop_s)) for t in np.arange(start_s, stop_s - 1e-6, period_s).tolist()
    ]


def named_spans(timeline: Timeline, span_s: Span) -> list[tuple[str, Span]]:
    events = timeline.events.between(*span_s)
    named = events.where(events["kind"] == "interval")
    return [(x.text, (x.time_s, x.time_s + x.duration_s)) for x in named]


def period_sheet(review: Review, span_s: Span, period_s: float) -> Sheet:
    return means_sheet(
        "Periods", review.analysed(), period_spans(review.timeline, span_s, period_s)
    )


def whole_sheet(review: Review) -> Sheet:
    timeline = review.analysed()
    return means_sheet("Whole", timeline, [(timeline.start_s, timeline.end_s)])


def interval_sheet(review: Review, span_s: Span) -> Sheet:
    named = named_spans(timeline := review.analysed(), span_s)
    return means_sheet("Intervals", timeline, [x for _, x in named], [name for name, _ in named])


def means_sheet(
    title: str, timeline: Timeline, spans: Sequence[Span], names: Sequence[str] | None = None
) -> Sheet:
    def fields(pooled: Pooled) -> Iterator[_Field]:
        if pooled.table == AORTIC:
            yield _Field("Beats", "Aortic beats used", pooled.used)
            yield _Field("Left out", "Aortic beats left out", pooled.left_out)
        for x in pooled.statistics:
            header = _csv_heading(pooled.table, x)
            yield _Field(header, x.heading, x.values.tolist())
            if x.deviations is not None:
                yield _Field(f"{header} SD", f"{x.heading} SD", x.deviations.tolist())
        if pooled.table != AORTIC:
            yield _alike(f"{pooled.table} cycles used", pooled.used)
            yield _alike(f"{pooled.table} cycles left out", pooled.left_out)

    zero_s = timeline.zero_s
    leading = [] if names is None else [_alike("Name", names)]
    leading += [
        _alike(x, [span[i] - zero_s for span in spans])
        for i, x in enumerate(("From (s)", "To (s)"))
    ]
    added = [_alike(TIME_OF_DAY, [timeline.time_of_day(start_s) for start_s, _ in spans])]
    return _sheet(title, timeline, leading, added, [list(fields(x)) for x in _all(timeline, spans)])


class DosePeriod(NamedTuple):
    """The period before a dose, or one of those after it."""

    dose: str
    given_s: float
    span_s: Span
    baseline: int
    """The index of its dose's first period."""
    warning: str


def dose_periods(timeline: Timeline, span_s: Span, period_s: float) -> list[DosePeriod]:
    if not 0 < period_s < math.inf:
        raise WorkstationError("The period must be more than 0 seconds.")
    doses = timeline.events.where(timeline.events["kind"] == "dose")
    periods: list[DosePeriod] = []
    for dose in doses.between(*span_s):
        end_s = float(doses["time_s"][doses["time_s"] > dose.time_s].min(initial=timeline.end_s))
        recent = doses.between(dose.time_s - (AFTER_A_DOSE + 1) * period_s + 1e-6, dose.time_s)
        warning = (
            f"Its baseline overlaps the response to {recent['text'][-1]}" if len(recent) else ""
        )
        first = len(periods)
        for number in range(-1, AFTER_A_DOSE):
            if (start_s := dose.time_s + number * period_s) < end_s:
                span = start_s, min(start_s + period_s, end_s)
                periods.append(DosePeriod(dose.text, dose.time_s, span, first, warning))
    return periods


def changes(statistic: Statistic, periods: Sequence[DosePeriod]) -> tuple[FloatArray, FloatArray]:
    """The change in each period from its dose's baseline, and that in percent."""
    baselines = statistic.values[[period.baseline for period in periods]]
    change = statistic.values - baselines
    return change, 100 * change / np.abs(np.where(baselines == 0, np.nan, baselines))


def dose_sheet(review: Review, span_s: Span, period_s: float) -> Sheet:
    """For each dose, the period before it, and the change from that in each period after it."""
    periods = dose_periods(timeline := review.analysed(), span_s, period_s)

    def fields(pooled: Pooled) -> Iterator[_Field]:
        if pooled.table == AORTIC:
            yield _Field("Beats", "Aortic beats used", pooled.used)
        for x in pooled.statistics:
            header, (change, percent) = _csv_heading(pooled.table, x), changes(x, periods)
            title = BEAT_TITLES[x.name][0] if pooled.table == AORTIC else x.title
            yield _Field(header, x.heading, x.values.tolist())
            yield _Field(f"{header} change", f"{x.heading} change", change.tolist())
            yield _Field(f"{title} change (%)", f"{x.title} change (%)", percent.tolist())
        if pooled.table != AORTIC:
            yield _alike(f"{pooled.table} cycles used", pooled.used)

    leading = [
        _alike("Dose", [x.dose for x in periods]),
        _alike("Given (s)", [x.given_s for x in periods]),
        _alike("From (s)", [x.span_s[0] - x.given_s for x in periods]),
        _alike("To (s)", [x.span_s[1] - x.given_s for x in periods]),
    ]
    added = [
        _alike(TIME_OF_DAY, [timeline.time_of_day(x.span_s[0]) for x in periods]),
        _alike("Warning", [x.warning for x in periods]),
    ]
    tables = _all(timeline, [period.span_s for period in periods])
    return _sheet("Doses", timeline, leading, added, [list(fields(x)) for x in tables])


def is_released(header: str) -> bool:
    """Whether a column is one of the aortic beats', which come before all that were added."""
    titles = (title for title, _, _ in BEAT_TITLES.values())
    return header in ("Beats", "Left out") or header.startswith(tuple(f"{x} " for x in titles))


def _alike(header: str, cells: Sequence[Cell]) -> _Field:
    return _Field(header, header, cells)


def _csv_heading(table: str, x: Statistic) -> str:
    return with_unit(BEAT_TITLES[x.name][0], x.unit) if table == AORTIC else x.heading


def _all(timeline: Timeline, spans: Sequence[Span]) -> list[Pooled]:
    """Every table, with the aortic beats last even where there are none."""
    found = pooled_tables(timeline, spans)
    if not timeline.trace:
        found.append(_pool(timeline, AORTIC, beat_quantities("a.u.", is_estimated=True), spans))
    return found


def _sheet(
    title: str,
    timeline: Timeline,
    leading: list[_Field],
    added: list[_Field],
    tables: list[list[_Field]],
) -> Sheet:
    *own, aortic = tables
    measured = [field for table in own for field in table]
    fields = [*leading, *aortic, *added, *measured]
    places = {id(field): place for place, field in enumerate(fields)}
    shown = [*leading, *added, *measured, *(aortic if timeline.trace else ())]
    rows = list(map(list, zip(*(field.cells for field in fields), strict=True)))
    return Sheet(title, [x.header for x in fields], rows, [(places[id(x)], x.shown) for x in shown])


def _pool(
    timeline: Timeline, table: str, quantities: list[Quantity], spans: Sequence[Span]
) -> Pooled:
    used, counts = [], []
    numbers = np.full((len(quantities), 3, len(spans)), np.nan)
    for place, rows in enumerate(_read_each(timeline, table, spans)):
        used.append(used_of(rows))
        counts.append(len(rows))
        for quantity, own in zip(quantities, numbers, strict=True):
            values = quantity.values(rows)
            known = values[np.isfinite(values)]
            own[:2, place] = quantity.pooled(rows), known.std(ddof=1) if len(known) > 1 else np.nan
            if quantity.column.pooled == "intervals":
                own[2, place] = _rmssd(values, rows)
    statistics = []
    for quantity, (means, deviations, rmssd) in zip(quantities, numbers, strict=True):
        pooled = quantity.column.pooled
        spread = deviations if pooled in ("cycles", "time") else None
        statistics.append(
            Statistic(quantity.title, quantity.unit, means, spread, quantity.column.name)
        )
        if pooled == "intervals":
            statistics.append(Statistic(f"{table} SDNN", "ms", 1000 * deviations, None))
            statistics.append(Statistic(f"{table} RMSSD", "ms", 1000 * rmssd, None))
    return Pooled(table, used, [n - x for n, x in zip(counts, used, strict=True)], statistics)


def _rmssd(intervals_s: FloatArray, rows: Table[Any]) -> float:
    """Only two valid cycles that touch give a difference."""
    lengths_s = rows["duration_s"][:-1]
    touch = np.abs(np.diff(rows["time_s"]) - lengths_s) < 0.1 * lengths_s
    steps = np.diff(intervals_s)[touch]
    steps = steps[np.isfinite(steps)]
    return math.sqrt(np.mean(steps**2)) if len(steps) else math.nan


def _read_each(timeline: Timeline, table: str, spans: Sequence[Span]) -> Iterator[Table[Any]]:
    """Yield each span's rows. Many short ones are read from disk together."""
    held, low_s, high_s = None, math.inf, -math.inf
    last_s = max((stop_s for _, stop_s in spans), default=0.0)
    for start_s, stop_s in spans:
        if held is None or start_s < low_s or stop_s > high_s:
            low_s, high_s = start_s, max(stop_s, min(start_s + _READ_AT_ONCE_S, last_s))
            held = rows_of(timeline, table, low_s, high_s)
        yield held.between(start_s, stop_s)
