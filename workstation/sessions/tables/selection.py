"""What a selected stretch holds: each channel's statistics and measures, and the data table."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from workstation.model.recording import WHOLE, Span
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.doubts import texts_of
from workstation.model.sheet import WARNING, Cell, Sheet
from workstation.sessions.doubting import doubts_of
from workstation.sessions.tables.periods import named_spans
from workstation.sessions.tables.quantities import Quantity, with_unit
from workstation.sessions.tables.row_warnings import coverage_warnings, percent, sentences
from workstation.sessions.tables.values import Statistic, pool
from workstation.sessions.tables.wide import TIME_OF_DAY, interval_sheet
from workstation.sessions.timeline import Series, Timeline

_AT_ONCE = 1 << 18
_OF_SAMPLES = ("Mean of samples", "SD", "Min", "Max", "Missing (%)")
_SHARED_TITLES = {
    "rate_bpm": "rate",
    "systolic_mmhg": "systolic",
    "diastolic_mmhg": "diastolic",
    "mean_mmhg": "mean",
    "pulse_mmhg": "pulse",
    "dpdt_max_mmhg_s": "dP/dt max",
}
"""Of the columns that the aortic beats have, under titles of their own, as the lines do."""


@dataclass
class _Sums:
    """Sums about the first value, since a large mean would swamp a small deviation."""

    count: int = 0
    known: int = 0
    origin: float = math.nan
    total: float = 0.0
    squares: float = 0.0
    low: float = math.nan
    high: float = math.nan

    def add(self, values: np.ndarray) -> None:
        self.count += len(values)
        if len(values := values[np.isfinite(values)]):
            self.origin = self.origin if self.known else float(values[0])
            self.known += len(values)
            self.total += float(np.sum(values - self.origin))
            self.squares += float(np.sum((values - self.origin) ** 2))
            self.low = float(np.fmin(self.low, values.min()))
            self.high = float(np.fmax(self.high, values.max()))

    def cells(self) -> list[Cell]:
        known = self.known or math.nan
        variance = (self.squares - self.total**2 / known) / (known - 1) if known > 1 else math.nan
        missing = 100 * (1 - self.known / self.count) if self.count else math.nan
        mean = self.origin + self.total / known
        return [mean, math.sqrt(max(variance, 0)), self.low, self.high, missing]


class SelectionTable:
    """A row for each channel. Hours of samples are read a little at a time, by `advance`."""

    def __init__(self, timeline: Timeline, span_s: Span) -> None:
        self._timeline = timeline
        self.span_s = span_s
        self._signals = [*timeline.signals, *filter(None, [timeline.trace])]
        self._sums = [_Sums() for _ in self._signals]
        self._steps = self._read()
        self.is_whole = False

    def advance(self, budget_s: float = math.inf) -> None:
        """Read on for about this long."""
        until = time.monotonic() + budget_s
        for _ in self._steps:
            if time.monotonic() > until:
                return
        self.is_whole = True

    def sheet(self) -> Sheet:
        """The table. The samples' statistics are empty until all have been read."""
        timeline = self._timeline
        measures = self._measures()
        titles = list(dict.fromkeys(title for own in measures.values() for title in own))
        rows: list[Sequence[Cell]] = []
        for signal, sums in zip(self._signals, self._sums, strict=True):
            name = signal.channel.name
            own = measures.get(name, {})
            if signal is timeline.trace:
                name = "Estimated aortic" if timeline.is_estimated else "Aortic beats"
                own = measures.get(AORTIC_ESTIMATE, {})
            of_samples = (sums if self.is_whole else _Sums()).cells()
            unit = timeline.unit_of(signal.channel)
            rows.append([name, unit, *of_samples, *(own.get(x, "") for x in titles)])
        return Sheet("Selection", ["Channel", "Unit", *_OF_SAMPLES, *titles], rows)

    def _measures(self) -> dict[str, dict[str, Cell]]:
        """By channel and then by heading. Alike measures of different channels share a column."""
        timeline = self._timeline
        doubts = doubts_of(timeline)
        measures: dict[str, dict[str, Cell]] = {}
        for output in timeline.outputs.values():
            table = pool(timeline, output, [self.span_s], with_averages=False)
            owner = table.name if output is timeline.beats else output.heading.channel
            covered = percent(float(table.cycles.pooled.covered[0]))
            own = measures.setdefault(owner, {"Cycles used": table.used[0], "Covered (%)": covered})
            warnings = [*coverage_warnings([table], 0), *texts_of(doubts, self.span_s, table.name)]
            if warnings:
                own[WARNING] = sentences([str(own.get(WARNING, "")), *warnings])
            for x in map(Statistic.as_shown, table.statistics):
                if math.isfinite(value := float(x.pooled.values[0])):
                    own[self._heading(x.quantity)] = value
        return measures

    def _heading(self, quantity: Quantity) -> str:
        """Head a column. Its row says whose it is, and whether the whole of that is estimated."""
        title = _SHARED_TITLES.get(quantity.column.name, quantity.column.title)
        if quantity.column.is_estimate and not self._timeline.is_estimated:
            title = f"Estimated {title}"
        elif not title.startswith("dP"):
            title = title[:1].upper() + title[1:]
        return with_unit(title, quantity.unit)

    def _read(self) -> Iterator[None]:
        for signal, sums in zip(self._signals, self._sums, strict=True):
            start, stop = map(signal.index_at, self.span_s)
            for first in range(start, min(stop, len(signal.samples)), _AT_ONCE):
                sums.add(signal.samples[first : min(first + _AT_ONCE, stop)])
                yield


def data_sheet(timeline: Timeline) -> Sheet:
    """A row for each named stretch, with its measures; before any analysis, its samples'."""
    named = named_spans(timeline, WHOLE)
    if timeline.outputs:
        return interval_sheet(timeline, WHOLE, is_brief=True).for_people()
    header = ["Name", "From (s)", "To (s)", TIME_OF_DAY]
    header += [
        f"{x.channel.name} {what} ({x.channel.unit})"
        for x in timeline.signals
        for what in ("mean", "min", "max")
    ]
    rows = [
        [name, *span_s, timeline.time_of_day(span_s[0]), *_levels(timeline.signals, span_s)]
        for name, span_s in named
    ]
    return Sheet("Data table", header, rows)


def _levels(signals: list[Series], span_s: Span) -> Iterator[Cell]:
    table = SelectionTable(Timeline(signals=signals), span_s)
    table.advance()
    for _, _, mean, _, low, high, _ in table.sheet().rows:
        yield from (mean, low, high)
