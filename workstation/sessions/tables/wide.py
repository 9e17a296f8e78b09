"""Tables with a row for each period, and a column for each quantity.

A CSV file has the released columns first. People get the warning and the measured ones first.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from workstation.model.annotations.notes import Annotations
from workstation.model.edited.output import Output
from workstation.model.recording import Span
from workstation.model.results.analysis import without_estimate
from workstation.model.results.beat_heading import beat_heading
from workstation.model.results.collector import Unedited
from workstation.model.results.doubts import texts_of
from workstation.model.sheet import WARNING, Cell, Sheet
from workstation.model.species import SPECIES
from workstation.sessions.doubting import doubts_of
from workstation.sessions.tables import periods, released
from workstation.sessions.tables.periods import DosePeriod
from workstation.sessions.tables.quantities import with_unit
from workstation.sessions.tables.released import Rank
from workstation.sessions.tables.row_warnings import coverage_warnings, percent, sentences
from workstation.sessions.tables.values import PooledOutput, Statistic, for_people, pool, pool_all
from workstation.sessions.timeline import Timeline
from workstation.storage.long_table import LongTable

TIME_OF_DAY = "Time of day"
_SAME_SHARE = 0.005


@dataclass(frozen=True, kw_only=True)
class WideSheet(Sheet):
    ranks: Sequence[Rank] = field(default_factory=list)
    """Of each column, for a study that joins sheets with different ones."""
    shortfalls: Sequence[str] = ()
    """For each row, what covers too little of its period."""


@dataclass(frozen=True)
class _Field:
    header: str
    """In a CSV file."""
    shown: str
    """For people; empty to leave it out."""
    cells: Sequence[Cell]
    rank: Rank
    owner: str = ""
    """The channel whose name it begins with."""
    is_detail: bool = False
    """Whether a table for a first look leaves it out."""


_FieldsOf = Callable[[Statistic, _Field], Iterator[_Field]]
"""Gives the fields that stand beside a statistic's own."""


def period_sheet(timeline: Timeline, span_s: Span, period_s: float) -> WideSheet:
    return means_sheet("Periods", timeline, periods.period_spans(timeline, span_s, period_s))


def whole_sheet(timeline: Timeline) -> WideSheet:
    return means_sheet("Whole", timeline, [(timeline.start_s, timeline.end_s)])


def interval_sheet(timeline: Timeline, span_s: Span, *, is_brief: bool = False) -> WideSheet:
    named = periods.named_spans(timeline, span_s)
    names = [name for name, _ in named]
    return means_sheet("Intervals", timeline, [x for _, x in named], names, is_brief=is_brief)


def means_sheet(
    title: str,
    timeline: Timeline,
    spans_s: Sequence[Span],
    names: Sequence[str] | None = None,
    *,
    is_brief: bool = False,
) -> WideSheet:
    """If it `is_brief`, people are shown no deviations and no counts of what was left out."""

    def beside(statistic: Statistic, own: _Field) -> Iterator[_Field]:
        if statistic.has_deviations:
            deviations = _suffixed(own, " SD", statistic.pooled.deviations.tolist())
            yield replace(deviations, is_detail=True)

    tables = pool_all(timeline, spans_s)
    shortfalls = [sentences(coverage_warnings(tables, x)) for x in range(len(spans_s))]
    doubts = doubts_of(timeline)
    warnings = [
        sentences([x, *texts_of(doubts, y)]) for x, y in zip(shortfalls, spans_s, strict=True)
    ]
    leading = [] if names is None else [_plain("Name", names)]
    leading += [
        _plain("From (s)", [start_s - timeline.zero_s for start_s, _ in spans_s]),
        _plain("To (s)", [stop_s - timeline.zero_s for _, stop_s in spans_s]),
        _times_of_day(timeline, spans_s),
        _plain(WARNING, warnings, Rank.COVERAGE),
    ]
    fields = [*leading, *_of_tables(timeline, tables, spans_s, beside, has_left_out=True)]
    if is_brief:
        fields = [replace(x, shown="") if x.is_detail else x for x in fields]
    return _sheet(title, fields, shortfalls)


def dose_sheet(timeline: Timeline, span_s: Span, period_s: float) -> WideSheet:
    """For each dose, the period before it, and the change from that in each period after it."""
    doses = periods.dose_periods(timeline, span_s, period_s)
    spans_s = [dose.span_s for dose in doses]

    def beside(statistic: Statistic, own: _Field) -> Iterator[_Field]:
        change, percents = periods.changes(statistic.pooled.values, doses)
        yield _suffixed(own, " change", change.tolist())
        yield replace(
            own,
            header=f"{released.csv_title(statistic.quantity)} change (%)",
            shown=own.shown and f"{statistic.quantity.title} change (%)",
            cells=percents.tolist(),
        )

    tables = pool_all(timeline, spans_s, [dose.baseline for dose in doses])
    shortfalls = dose_shortfalls(tables, doses)
    doubts = doubts_of(timeline)
    warnings = [
        sentences([shortfall, *texts_of(doubts, dose.span_s), dose.warning])
        for shortfall, dose in zip(shortfalls, doses, strict=True)
    ]
    leading = [
        _plain("Dose", [x.dose for x in doses]),
        _plain("Given (s)", [x.given_s for x in doses]),
        _plain("From (s)", [x.span_s[0] - x.given_s for x in doses]),
        _plain("To (s)", [x.span_s[1] - x.given_s for x in doses]),
        _times_of_day(timeline, spans_s),
        _plain(WARNING, warnings, Rank.CHANNELS),
    ]
    fields = [*leading, *_of_tables(timeline, tables, spans_s, beside, has_left_out=False)]
    return _sheet("Doses", fields, shortfalls)


def dose_shortfalls(tables: Sequence[PooledOutput], doses: Sequence[DosePeriod]) -> list[str]:
    """Say what covers too little of each period, or of the baseline that its changes rest on."""
    own = [coverage_warnings(tables, period) for period in range(len(doses))]
    found = []
    for period, dose in enumerate(doses):
        of_baseline = own[dose.baseline] if period != dose.baseline else []
        found.append(sentences([*own[period], *(f"In its baseline, {x}" for x in of_baseline)]))
    return found


def _of_tables(
    timeline: Timeline,
    tables: Sequence[PooledOutput],
    spans_s: Sequence[Span],
    beside: _FieldsOf,
    *,
    has_left_out: bool,
) -> Iterator[_Field]:
    for table in tables:
        yield from _of_table(timeline, table, beside, has_left_out=has_left_out)
    if not timeline.beats:  # their columns keep their places
        blank = pool(timeline, _no_beats(), spans_s)
        own = _of_table(replace(timeline, outputs={}), blank, beside, has_left_out=has_left_out)
        yield from (replace(x, shown="") for x in own)


def _of_table(
    timeline: Timeline, table: PooledOutput, beside: _FieldsOf, *, has_left_out: bool
) -> Iterator[_Field]:
    is_beats = table.name not in timeline.channel_outputs
    rank = Rank.BEATS if is_beats else Rank.CHANNELS
    owner = "" if is_beats else table.name
    used = _Field(f"{owner} cycles used", f"{owner} cycles used", table.used, rank, owner)
    left_out = replace(used, cells=table.left_out, is_detail=True)
    left_out = _named(left_out, f"{owner} cycles left out", f"{owner} cycles left out")
    if is_beats:
        used = _named(used, released.BEATS_USED, "Aortic beats used")
        left_out = _named(left_out, released.BEATS_LEFT_OUT, "Aortic beats left out")
    counts = [used, left_out] if has_left_out else [used]
    yield from counts if is_beats else ()
    shown = {x.quantity.column.name for x in for_people(timeline, table)}
    for statistic in map(Statistic.as_shown, table.statistics):
        own = _value_field(statistic, rank, owner, is_shown=statistic.quantity.column.name in shown)
        yield from (own, *beside(statistic, own), *_coverage_fields(table, statistic, own))
    yield from () if is_beats else counts
    if average := table.average:
        is_given = bool(np.isfinite(average.pooled.values).any())
        own = _value_field(average, Rank.COVERAGE, owner, is_shown=is_given)
        yield from (own, *beside(average, own), *_coverage_fields(table, average, own))
    label = f"{table.name} covered (%)"
    yield _Field(label, label, _percents(table.cycles), Rank.COVERAGE, owner)


def _value_field(statistic: Statistic, rank: Rank, owner: str, *, is_shown: bool) -> _Field:
    quantity = statistic.quantity
    header = with_unit(released.csv_title(quantity), quantity.unit)
    shown = quantity.label if is_shown else ""
    return _Field(header, shown, statistic.pooled.values.tolist(), rank, owner)


def _coverage_fields(table: PooledOutput, statistic: Statistic, own: _Field) -> Iterator[_Field]:
    """Give a value's own count and share. People see them where they are not its output's."""
    pooled = statistic.pooled
    is_unlike = np.abs(pooled.covered - table.cycles.pooled.covered) > _SAME_SHARE
    is_shown = own.shown and (is_unlike & np.isfinite(pooled.values)).any()
    counts: list[Cell] = [int(x) if np.isfinite(x) else x for x in pooled.counts.tolist()]
    for suffix, cells in ((" count", counts), (" covered (%)", _percents(statistic))):
        header = released.csv_title(statistic.quantity) + suffix
        shown = statistic.quantity.title + suffix if is_shown else ""
        yield _Field(header, shown, cells, Rank.COVERAGE, own.owner)


def _percents(statistic: Statistic) -> list[float]:
    return [percent(share) for share in statistic.pooled.covered.tolist()]


def _no_beats() -> Output:
    species = SPECIES["human"]
    heading = beat_heading(without_estimate(species, 0.0, live=False))
    return Output(Unedited(heading, LongTable(heading)), Annotations(), species)


def _plain(header: str, cells: Sequence[Cell], rank: Rank = Rank.BEATS) -> _Field:
    return _Field(header, header, cells, rank)


def _times_of_day(timeline: Timeline, spans_s: Sequence[Span]) -> _Field:
    return _plain(TIME_OF_DAY, [timeline.time_of_day(x) for x, _ in spans_s], Rank.CHANNELS)


def _named(own: _Field, header: str, shown: str) -> _Field:
    return replace(own, header=header, shown=shown)


def _suffixed(own: _Field, suffix: str, cells: Sequence[Cell]) -> _Field:
    return replace(
        own, header=own.header + suffix, shown=own.shown and own.shown + suffix, cells=cells
    )


def _sheet(title: str, fields: list[_Field], shortfalls: Sequence[str]) -> WideSheet:
    """Lay out fields that are in the order for people."""
    order = sorted(range(len(fields)), key=lambda number: fields[number].rank)
    in_file = [fields[number] for number in order]
    header = distinct([(x.header, x.owner) for x in in_file])
    labels = distinct([(x.shown, x.owner) for x in in_file])
    shown = sorted((number, place) for place, number in enumerate(order) if labels[place])
    return WideSheet(
        title,
        header,
        list(map(list, zip(*(x.cells for x in in_file), strict=True))),
        [(place, labels[place]) for _, place in shown],
        ranks=[x.rank for x in in_file],
        shortfalls=shortfalls,
    )


def distinct(titles: Sequence[tuple[str, str]]) -> list[str]:
    """Tell apart titles that are alike, as a channel called Heart makes two of "Heart rate".

    Each comes with the channel whose name it begins with, if any. It is that name which yields.
    """
    taken = {title for title, owner in titles if not owner}
    found = []
    for title, owner in titles:
        while owner and title and title in taken:
            title = title.replace(owner, f"{owner} channel", 1)
        taken.add(title)
        found.append(title)
    return found
