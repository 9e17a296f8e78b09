"""Every quantity of a session over some periods, with what each value covers and why not more."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from workstation.model.annotations.kinds import EXCLUDED, GAP, spans_of
from workstation.model.edited.output import Output
from workstation.model.recording import Span
from workstation.model.results.columns import Column
from workstation.model.results.heading import NOT_ANALYSED
from workstation.model.results.pooling import Periods, Pooled
from workstation.model.stretches import merged, overlap_s, without
from workstation.sessions.tables.averages import TIME_AVERAGE, pressure_of, time_averages
from workstation.sessions.tables.quantities import Quantity
from workstation.sessions.timeline import Timeline

LEAST_COVERED = 0.8
"""A value that stands for less of its period than this carries a warning."""
NOT_MEASURABLE = "it could not be measured in the other cycles"
_UNUSABLE_SAMPLES = "the other samples cannot be used"
_TOO_SHORT = "no cycle begins in it"
_READ_AT_ONCE_S = 1800.0
_SDNN = Column("sdnn_s", "SDNN", "s", "Standard deviation of the intervals")
_RMSSD = Column("rmssd_s", "RMSSD", "s", "Root mean square of the steps between intervals")


@dataclass(frozen=True)
class Statistic:
    """One quantity over some periods."""

    quantity: Quantity
    pooled: Pooled
    reasons: list[str]
    """For each period, the main reason why too little of it is covered; empty if enough is."""
    has_deviations: bool = False
    """Whether its values are means, beside which a standard deviation says something."""

    def as_shown(self) -> "Statistic":
        """Give variability in ms, as wide tables have it."""
        column = self.quantity.column
        if column not in (_SDNN, _RMSSD):
            return self
        return replace(
            self,
            quantity=replace(self.quantity, column=replace(column, unit="ms")),
            pooled=replace(self.pooled, values=1000 * self.pooled.values),
        )


@dataclass(frozen=True)
class PooledOutput:
    """One output over some periods."""

    output: Output
    cycles: Statistic
    """Counts the rows of which any value is usable, and gives what those cover."""
    left_out: list[int]
    statistics: list[Statistic]
    average: Statistic | None
    """For a pressure, its time average in each period that needs one."""

    @property
    def name(self) -> str:
        return self.output.heading.name

    @property
    def used(self) -> list[int]:
        return [int(count) for count in self.cycles.pooled.counts]


def pool_all(
    timeline: Timeline, spans_s: Sequence[Span], compared_with: Sequence[int] = ()
) -> list[PooledOutput]:
    """Pool every output over some periods.

    `compared_with` has the index of each one's baseline, if they have any.
    """
    return [pool(timeline, x, spans_s, compared_with) for x in timeline.outputs.values()]


def pool(
    timeline: Timeline,
    output: Output,
    spans_s: Sequence[Span],
    compared_with: Sequence[int] = (),
    *,
    with_averages: bool = True,
) -> PooledOutput:
    """Pool one output. Its time averages need its samples, which are slow to read."""
    parts = [_Part(timeline, output, own_s) for own_s in _read_together(spans_s)]
    cycles, *statistics = map(_joined, zip(*(part.statistics() for part in parts), strict=True))
    sizes = np.concatenate([part.periods.sizes for part in parts])
    left_out = (sizes - cycles.pooled.counts).astype(int).tolist()
    average = None
    if with_averages and (signal := pressure_of(timeline, output)):
        wanted = {period for period, reason in enumerate(cycles.reasons) if reason}
        baselines = {compared_with[period] for period in wanted if compared_with}
        wanted |= {period for period, x in enumerate(compared_with) if x in baselines}
        chosen_s = [span_s if period in wanted else None for period, span_s in enumerate(spans_s)]
        pooled = time_averages(timeline, output, signal, chosen_s)
        reasons = [_UNUSABLE_SAMPLES if x < LEAST_COVERED else "" for x in pooled.covered]
        average = Statistic(Quantity(output.heading, TIME_AVERAGE), pooled, reasons)
    return PooledOutput(output, cycles, left_out, statistics, average)


def for_people(timeline: Timeline, table: PooledOutput) -> list[Statistic]:
    """Choose the statistics that people are shown. An aortic line's own pressures stand once."""
    own = timeline.outputs.get(table.output.heading.channel)
    repeated = set()
    if own and own is not table.output and table.output is timeline.beats:
        repeated = {x.name for x in own.heading.columns if x.name != "rate_bpm"}
    return [x.as_shown() for x in table.statistics if x.quantity.column.name not in repeated]


def _read_together(spans_s: Sequence[Span]) -> Iterator[list[Span]]:
    """Group periods that follow each other, so that each group's rows are read at once."""
    group: list[Span] = []
    for span_s in spans_s:
        if group and not group[0][0] <= span_s[0] <= span_s[1] <= group[0][0] + _READ_AT_ONCE_S:
            yield group
            group = []
        group.append(span_s)
    yield group


def _joined(parts: Sequence[Statistic]) -> Statistic:
    reasons = [reason for part in parts for reason in part.reasons]
    return replace(parts[0], pooled=Pooled.joined([x.pooled for x in parts]), reasons=reasons)


class _Part:
    """One output over periods that lie close together."""

    def __init__(self, timeline: Timeline, output: Output, spans_s: Sequence[Span]) -> None:
        self._timeline = timeline
        self._output = output
        self._spans_s = spans_s
        start_s = min((start_s for start_s, _ in spans_s), default=0.0)
        stop_s = max((stop_s for _, stop_s in spans_s), default=0.0)
        rows = output.during(start_s, stop_s)
        self.periods = Periods(rows, output.heading.ends_s(rows), spans_s)
        self._flagged = {flag: self.periods.pool_flag(flag) for flag in output.heading.flags}
        self._lost: dict[tuple[str, int], Counter[str]] = {}

    def statistics(self) -> Iterator[Statistic]:
        """Yield that of the cycles themselves, and then one for each quantity."""
        heading = self._output.heading
        any_value = heading.flags[-1]
        yield self._statistic(
            Column("", "cycles", "", "", valid_if=any_value), self._flagged[any_value]
        )
        for column in heading.columns:
            pooled = self.periods.pool(column)
            statistic = self._statistic(column, pooled)
            yield replace(statistic, has_deviations=column.pooled in ("cycles", "time"))
            if column.pooled == "intervals":
                yield self._statistic(_SDNN, replace(pooled, values=pooled.deviations))
                yield self._statistic(_RMSSD, self.periods.successive_differences(column))

    def _statistic(self, column: Column, pooled: Pooled) -> Statistic:
        reasons = [
            self._main_reason(column, period, covered) if covered < LEAST_COVERED else ""
            for period, covered in enumerate(pooled.covered.tolist())
        ]
        return Statistic(Quantity(self._output.heading, column), pooled, reasons)

    def _main_reason(self, column: Column, period: int, covered: float) -> str:
        start_s, stop_s = self._spans_s[period]
        flag = column.valid_if
        voiding = (x.reason for x in self._output.lapses if column.name in (x.columns or ()))
        lacking_s = (self._flagged[flag].covered[period] - covered) * (stop_s - start_s)
        lost_s = self._lost_s(flag, period) | Counter({next(voiding, NOT_MEASURABLE): lacking_s})
        if lost_s.total() < (1 - LEAST_COVERED) * (stop_s - start_s) / 2 or not lost_s:
            return _TOO_SHORT
        return lost_s.most_common(1)[0][0]

    def _lost_s(self, flag: str, period: int) -> Counter[str]:
        if (flag, period) not in self._lost:
            lost_s = self._lost[flag, period] = self.periods.lost_s(flag, period)
            rowless_s = lost_s.pop("")
            lost_s[self._why_no_rows(self._spans_s[period], rowless_s)] += rowless_s
        return self._lost[flag, period]

    def _why_no_rows(self, span_s: Span, rowless_s: float) -> str:
        timeline = self._timeline
        output = self._output
        whole_s = timeline.start_s, timeline.end_s
        causes_s = {
            "outside the recording": without([span_s], [whole_s]),
            NOT_ANALYSED: output.unjudged_s(whole_s),
            GAP: spans_of(timeline.events, GAP, output.channels),
            EXCLUDED: spans_of(timeline.events, EXCLUDED, output.channels),
        }
        shares_s = {
            cause: overlap_s(merged(spans_s), span_s) for cause, spans_s in causes_s.items()
        }
        cause = max(shares_s, key=shares_s.__getitem__)
        if shares_s[cause] >= rowless_s / 2:
            return cause
        is_judged = overlap_s(merged(output.unedited.judged_s), span_s) > 0
        return output.heading.absent if is_judged else NOT_ANALYSED
