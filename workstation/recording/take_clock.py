"""Which of a source's samples and results belong to one recording, and at what time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable, Tick
from workstation.model.recording import Span
from workstation.model.results.analysis import Provenance, Update
from workstation.model.results.beat import Beat
from workstation.model.results.heading import Heading, NewRows

Timing = Channel | Provenance


class TakeClock:
    """Times passed in are the source's. What comes out is on a clock that begins at `origin_s`."""

    def __init__(
        self, channels: Sequence[Channel], clocks: Mapping[int, ClockTable], span_s: Span
    ) -> None:
        self._channels, self._clocks = channels, clocks
        self.origin_s, self.end_s = span_s
        self.pauses_s: list[Span] = []
        self._origins_s = {c.clock: self._device_s(c, self.origin_s) for c in channels}
        """Where it begins on each device's own clock."""
        self.refresh()

    def refresh(self) -> None:
        """Work out which samples are kept. Call it after any change of a clock, pause or end."""
        edges_s = [*(min(t, self.end_s) for pause in self.pauses_s for t in pause), self.end_s]
        edges = (
            [self._first(c), *(_index_at(c, self._device_s(c, t)) for t in edges_s)]
            for c in self._channels
        )
        self._parts = [list(zip(own[::2], own[1::2], strict=True)) for own in edges]

    def start_of(self, timing: Timing) -> float:
        origin_s = self._origins_s[timing.clock] if isinstance(timing, Channel) else self.origin_s
        return round(timing.start_s + self._first(timing) / timing.rate_hz - origin_s, 9) + 0.0

    def blocks_of(self, block: Block) -> Iterator[Block]:
        """A card's channels are sampled in turn, so the recording's ends may fall between them."""
        row = 0
        for spans, run in groupby(self._parts[block.first_channel :][: len(block.values)]):
            own = Block(
                block.start, block.values[row : row + len(list(run))], block.first_channel + row
            )
            row += len(own.values)
            for part in (own.between(*span) for span in spans if span[1] > block.start):
                if part.stop > part.start:
                    yield replace(part, start=part.start - spans[0][0])

    def ticks_so_far(self) -> Iterator[Tick]:
        """The knots that govern its beginning."""
        for number, clock in self._clocks.items():
            first = max(int(clock.knots["device_s"].searchsorted(self._origins_s[number])) - 1, 0)
            yield from (
                self.tick_of(Tick(number, x)) for x in clock.knots.where(slice(first, None))
            )

    def tick_of(self, tick: Tick) -> Tick:
        knot, origin_s = tick.knot, self._origins_s[tick.clock]
        moved = replace(
            knot, device_s=knot.device_s - origin_s, session_s=knot.session_s - self.origin_s
        )
        return Tick(tick.clock, replace(moved, lag_s=knot.lag_s + origin_s - self.origin_s))

    def rows_of(self, rows: NewRows, heading: Heading) -> NewRows:
        return rows.outside(self.pauses_s).within(self.origin_s, self.end_s, heading)

    def update_of(self, update: Update, timing: Provenance) -> Update | None:
        first, stop = self._first(timing), _index_at(timing, self.end_s)
        for pause_s in self.pauses_s:
            update = _outside(update, timing, *pause_s)
        inside = replace(
            update,
            trace_start=min(update.trace_start, stop) - first,
            trace=update.trace[: max(stop - update.trace_start, 0)],
            beats=tuple(
                b for b in update.beats if self.origin_s <= b.onset_s and _end_s(b) <= self.end_s
            ),
            models=tuple(m for m in update.models if self.origin_s <= m.time_s < self.end_s),
            faults=tuple(f for f in update.faults if self.origin_s - f.duration_s < f.time_s),
        )
        return inside.shifted(-self.origin_s) if update.trace_start < stop or inside.beats else None

    def _first(self, timing: Timing) -> int:
        origin_s = self._origins_s[timing.clock] if isinstance(timing, Channel) else self.origin_s
        return _index_at(timing, origin_s)

    def _device_s(self, channel: Channel, time_s: float) -> float:
        clock = self._clocks.get(channel.clock)
        return float(clock.device_s(time_s)) if clock else time_s


def _outside(update: Update, timing: Provenance, start_s: float, stop_s: float) -> Update:
    low, high = (
        min(max(_index_at(timing, t) - update.trace_start, 0), len(update.trace))
        for t in (start_s, stop_s)
    )
    trace = update.trace.copy()
    trace[low:high] = math.nan
    beats = (beat for beat in update.beats if beat.onset_s >= stop_s or _end_s(beat) <= start_s)
    faults = (x for x in update.faults if not start_s <= x.time_s <= stop_s - x.duration_s)
    return replace(update, trace=trace, beats=tuple(beats), faults=tuple(faults))


def _index_at(timing: Timing, time_s: float) -> int:
    return max(math.ceil(min((time_s - timing.start_s) * timing.rate_hz - 1e-6, 2.0**62)), 0)


def _end_s(beat: Beat) -> float:
    return beat.onset_s + (beat.duration_s if beat.pressure_valid else 0)
