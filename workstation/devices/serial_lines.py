"""A device that prints one line of numbers for each sample."""

import math
import time
from collections.abc import Sequence

import numpy as np

from workstation.devices.counter import Counter
from workstation.devices.line_parser import MAX_LINE_BYTES, LineParser, Row
from workstation.devices.port import Port
from workstation.devices.rig import RigChannel
from workstation.devices.settings import SerialLinesSettings
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.recording import Event

_QUIET_START_S = 0.1
"""A port that was silent this long after opening has no half line waiting."""
_PATIENCE_S = 3.0


class SerialLines:
    """Sample indices run on through a reconnection, so the outage becomes a gap."""

    speed = 1.0

    def __init__(self, settings: SerialLinesSettings, channels: tuple[RigChannel, ...]) -> None:
        self._settings = settings
        self._channels = channels
        self._port = Port(settings.port, settings.baud)
        self._counter: Counter[list[float]] = Counter(settings.rate_hz)
        self._next = 0
        self._placed_at: float | None = None
        self._begin()

    def _begin(self) -> None:
        self._counter.interrupt()
        self._parser = LineParser()
        self._columns: list[int] = []
        self._width = 0
        self._previous = Row()
        self._opened_at = time.monotonic()
        self._first_byte_at: float | None = None
        self._rows_seen = 0
        self._complaint = ""
        self._has_complained = False

    def open(self) -> Sequence[Channel]:
        self._port.open()
        self._begin()
        rate_hz, is_raw = self._settings.rate_hz, self._settings.values == "raw"
        return [
            x.raw_at(rate_hz, 0, "raw") if is_raw else x.sampled_at(rate_hz) for x in self._channels
        ]

    def close(self) -> None:
        self._port.close()

    def read(self) -> list[Block | Event]:
        if not (data := self._port.read()):
            return self._complaints(time.monotonic())
        now = time.monotonic()
        self._first_byte_at = self._first_byte_at or now
        restarts, was_following = self._counter.restarts, bool(self._width)
        rows = [kept for row in self._parser.feed(data) for kept in self._followed(row)]
        if self._settings.counter:
            placed = self._by_counter(rows, now)
        else:
            placed = self._in_turn(rows, now, resumed=not was_following)
        items: list[Block | Event] = [*_as_blocks(placed)]
        if placed:
            self._next, self._placed_at = placed[-1][0] + 1, now
        if self._counter.restarts > restarts:
            text = "The device's counter began anew. The computer's clock timed the gap."
            items.append(self._event("device", text))
        return items + self._complaints(now)

    def _followed(self, row: Row) -> list[Row]:
        """Hold rows back until two in turn agree in width and have the rig's inputs."""
        if self._width:
            return [row if len(row.values) == self._width else Row()]
        previous, self._previous = self._previous, row
        self._rows_seen += 1
        if not row.values or len(previous.values) != len(row.values) or not self._find_inputs(row):
            return []
        self._width = len(row.values)
        return [row] if self._may_be_cut(previous, row) else [previous, row]

    def _find_inputs(self, row: Row) -> bool:
        skipped = int(self._settings.counter)
        names = row.labels if any(row.labels) else self._parser.header
        names = names if len(names) == len(row.values) else ()
        self._columns = []
        for position, channel in enumerate(self._channels):
            key = channel.input
            if key is None:
                key = channel.name if channel.name in names else position
            column = key + skipped if isinstance(key, int) else (*names, key).index(key)
            if column >= len(row.values if isinstance(key, int) else names):
                self._complaint = f"have no input {key!r} for the channel '{channel.name}'"
                return False
            self._columns.append(column)
        return True

    def _may_be_cut(self, first: Row, second: Row) -> bool:
        """A port that opens mid-line gives "5.2" for "105.2". A counter shows that by itself."""
        quiet_s = (self._first_byte_at or 0) - self._opened_at
        if self._settings.counter or self._rows_seen > 2 or self._parser.header:
            return False
        if quiet_s > _QUIET_START_S or first.labels[0]:
            return False
        (whole, point, _), (usual, usual_point, _) = (
            row.first_text.partition(".") for row in (first, second)
        )
        return first.labels != second.labels or len(whole) < len(usual) or point != usual_point

    def _values(self, row: Row) -> list[float]:
        return [row.values[column] if row.values else math.nan for column in self._columns]

    def _by_counter(self, rows: list[Row], now: float) -> list[tuple[int, list[float]]]:
        if rows:
            self._complaint = "do not start with a count that rises by 1, as counter = true expects"
        counted = [row for row in rows if row.values and row.values[0].is_integer()]
        return [
            placed
            for left, row in zip(range(len(counted) - 1, -1, -1), counted, strict=True)
            for placed in self._counter.place(
                int(row.values[0]), self._sent_at(now, left), self._values(row)
            )
        ]

    def _sent_at(self, now: float, later_rows: int) -> float:
        """Rows that came in one read were sent over the time since the last, if there was any."""
        return max(now - later_rows / self._settings.rate_hz, self._placed_at or 0.0)

    def _in_turn(
        self, rows: list[Row], now: float, *, resumed: bool
    ) -> list[tuple[int, list[float]]]:
        start = self._next
        if resumed and self._placed_at is not None:
            start += max(round((now - self._placed_at) * self._settings.rate_hz) - len(rows), 1)
        return list(enumerate(map(self._values, rows), start))

    def _complaints(self, now: float) -> list[Block | Event]:
        """Once, if bytes come and no sample can be made of them."""
        is_working = self._placed_at is not None and self._placed_at >= self._opened_at
        if is_working or self._has_complained or now - (self._first_byte_at or now) < _PATIENCE_S:
            return []
        self._has_complained = True
        complaint = self._complaint or "are not rows of numbers; check the baud rate"
        if self._parser.met_overlong and not self._complaint:
            complaint = f"are longer than the limit of {MAX_LINE_BYTES} bytes; check the baud rate"
        example = f" The last was: {self._parser.recent[-1]!r}" if self._parser.recent else ""
        return [self._event("warning", f"The lines from {self._port.name} {complaint}.{example}")]

    def _event(self, kind: str, text: str) -> Event:
        return Event(time_s=self._next / self._settings.rate_hz, kind=kind, text=text)


def _as_blocks(placed: list[tuple[int, list[float]]]) -> list[Block]:
    if not placed:
        return []
    indices, values = (np.array(column) for column in zip(*placed, strict=True))
    breaks = np.flatnonzero(np.diff(indices) != 1) + 1
    runs = zip(np.split(indices, breaks), np.split(values, breaks), strict=True)
    return [Block(int(run[0]), np.ascontiguousarray(rows.T)) for run, rows in runs]
