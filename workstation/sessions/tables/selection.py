"""What a selected stretch holds: each channel's statistics and measures, and the data table."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from workstation.model.recording import WHOLE, Span
from workstation.model.sheet import Cell, Sheet
from workstation.sessions.tables.periods import TIME_OF_DAY, means_sheet, named_spans, pooled_tables
from workstation.sessions.tables.quantities import AORTIC
from workstation.sessions.timeline import Series, Timeline

_AT_ONCE = 1 << 18
_OF_SAMPLES = ("Mean", "SD", "Min", "Max", "Missing (%)")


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
        self._timeline, self.span_s = timeline, span_s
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
        timeline, trace = self._timeline, self._timeline.trace
        measures: dict[str, dict[str, Cell]] = {}
        for pooled in pooled_tables(timeline, [self.span_s]):
            is_aortic = pooled.table == AORTIC
            owner = AORTIC if is_aortic else timeline.measured[pooled.table].heading.channel
            own = measures.setdefault(owner, {"Cycles used": pooled.used[0]})
            for x in (x for x in pooled.statistics if math.isfinite(x.values[0])):
                title = x.heading
                for prefix in (f"{pooled.table} ", "Estimated ", "aortic ", "Aortic "):
                    title = title.removeprefix(prefix)
                is_odd = x.heading.startswith("Estimated") and not timeline.is_estimated
                own[_heading(title, is_estimate=is_odd)] = float(x.values[0])
        titles = list(dict.fromkeys(title for own in measures.values() for title in own))
        rows: list[Sequence[Cell]] = []
        for signal, sums in zip(self._signals, self._sums, strict=True):
            name, own = signal.channel.name, measures.get(signal.channel.name, {})
            if signal is trace:
                name = "Estimated aortic" if timeline.is_estimated else "Aortic beats"
                own = measures.get(AORTIC, {})
            of_samples = (sums if self.is_whole else _Sums()).cells()
            unit = timeline.unit_of(signal.channel)
            rows.append([name, unit, *of_samples, *(own.get(x, "") for x in titles)])
        return Sheet("Selection", ["Channel", "Unit", *_OF_SAMPLES, *titles], rows)

    def _read(self) -> Iterator[None]:
        for signal, sums in zip(self._signals, self._sums, strict=True):
            start, stop = map(signal.index_at, self.span_s)
            for first in range(start, min(stop, len(signal.samples)), _AT_ONCE):
                sums.add(signal.samples[first : min(first + _AT_ONCE, stop)])
                yield


def data_sheet(timeline: Timeline) -> Sheet:
    """A row for each named stretch, with its measures; before any analysis, its samples'."""
    named = named_spans(timeline, WHOLE)
    if timeline.measured or timeline.trace:
        sheet = means_sheet("Data table", timeline, [x for _, x in named], [x for x, _ in named])
        shown = [x for x in sheet.shown or () if not x[1].endswith((" SD", " left out"))]
        return Sheet(sheet.title, sheet.header, sheet.rows, shown).for_people()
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


def _heading(title: str, *, is_estimate: bool) -> str:
    """Alike measures share a column. The row says whose they are, and whether it is estimated."""
    title = title.replace("heart rate", "rate").replace("Heart rate", "rate")
    if is_estimate:
        return f"Estimated {title}"
    return title if title.startswith("dP") else title[:1].upper() + title[1:]
