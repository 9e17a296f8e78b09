"""A device that prints one line of numbers for each sample."""

import math
import time
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from workstation.devices.boards.counter import Counter
from workstation.devices.boards.line_parser import MAX_LINE_BYTES, LineParser, Row
from workstation.devices.port import DATAQ_VENDOR, Port, ports_of_vendor, serial_ports
from workstation.model.errors import WorkstationError
from workstation.plugin_api.devices import (
    Block,
    Device,
    DeviceSettings,
    NotSure,
    RateHz,
    RigChannel,
    Stream,
)

_QUIET_START_S = 0.1
"""A port that was silent this long after opening has no half line waiting."""
_PATIENCE_S = 3.0
_DEAD_LINK_S = 6.0
"""A network link gives no sign that it has died, so after this much silence it is made anew."""
_FEWEST_BYTES_A_FIELD = 4  # three digits and a separator
_BITS_A_BYTE = 10


class SerialLinesSettings(DeviceSettings):
    port: str = Field(min_length=1, description="Such as COM3, or a URL such as socket://host:23")
    baud: int = Field(default=115200, gt=0, lt=2**31)
    rate_hz: RateHz
    counter: bool = Field(default=False, description="Each line starts with a sample count")
    values: Literal["calibrated", "raw"] = Field(
        default="calibrated",
        title="It sends",
        json_schema_extra={
            "must_choose": True,
            "titles": {"calibrated": "mmHg", "raw": "Volts or counts"},
        },
        description="Volts or counts must be calibrated before they mean anything",
    )


class SerialLines(Device[SerialLinesSettings]):
    """With a counter, sample indices run on through a reconnection."""

    title, Settings, place_key = "Serial lines (Arduino and the like)", SerialLinesSettings, "port"

    def __init__(self, settings: SerialLinesSettings, channels: Sequence[RigChannel]) -> None:
        super().__init__(settings, channels)
        _require_baud(settings, channels)
        self._port = Port(settings.port, settings.baud)
        self._counter: Counter[list[float]] = Counter(settings.rate_hz)
        self._placed_at: float | None = None
        self._shape: tuple[str, ...] | None = None
        """The labels of its lines, by which another instrument on the same port is told."""
        self._begin()

    @classmethod
    def find(cls) -> dict[str, str]:
        dataqs = ports_of_vendor(DATAQ_VENDOR)
        if not (
            ports := {name: what for name, what in serial_ports().items() if name not in dataqs}
        ):
            raise WorkstationError("No serial port was found")
        return ports

    @property
    def raw_unit(self) -> str:
        return "raw" if self.settings.values == "raw" else ""

    def confirm(self) -> None:
        self._port.confirm()
        self._shape = None

    def _begin(self) -> None:
        self._counter.interrupt()
        self._parser = LineParser()
        self._columns: list[int] = []
        self._width = 0
        self._previous = Row()
        self._next = 0
        self._opened_at = self._heard_at = time.monotonic()
        self._first_byte_at: float | None = None
        self._rows_seen = 0
        self._complaint = ""
        self._has_complained = False

    def open(self) -> Stream:
        self._port.open()
        self._begin()
        counter = self.settings.counter
        return Stream(rate_hz=self.settings.rate_hz, is_lossy=not counter, counts_on=counter)

    def close(self) -> None:
        self._port.close()

    def read(self) -> list[Block]:
        data, now = self._port.read(), time.monotonic()
        if not data:
            self._complain(now)
            if (
                self._port.is_remote
                and now - self._heard_at > _DEAD_LINK_S + 3 / self.settings.rate_hz
            ):
                raise WorkstationError(f"{self._port.name} has stopped sending lines.")
            return []
        self._first_byte_at, self._heard_at = self._first_byte_at or now, now
        restarts = self._counter.restarts
        rows = [kept for row in self._parser.feed(data) for kept in self._followed(row)]
        if self.settings.counter:
            placed = self._by_counter(rows, now)
        else:
            placed = list(enumerate(map(self._values, rows), self._next))
        if placed:
            self._next, self._placed_at = placed[-1][0] + 1, now
        if self._counter.restarts > restarts:
            self.warnings.append(
                "The device's counter began anew. The computer's clock timed the gap."
            )
        self._complain(now)
        return _as_blocks(placed)

    def _followed(self, row: Row) -> list[Row]:
        """Hold rows back until two in turn agree in width and have the rig's inputs."""
        if self._width:
            return [row if len(row.values) == self._width else Row()]
        previous, self._previous = self._previous, row
        self._rows_seen += 1
        if not row.values or len(previous.values) != len(row.values) or not self._find_inputs(row):
            return []
        if self._shape not in (None, row.labels):
            raise NotSure(
                f"The lines on {self._port.name} are not as they were. Is it the same device?"
            )
        self._width, self._shape = len(row.values), row.labels
        return [row] if self._may_be_cut(previous, row) else [previous, row]

    def _find_inputs(self, row: Row) -> bool:
        skipped = int(self.settings.counter)
        names = row.labels if any(row.labels) else self._parser.header
        names = names if len(names) == len(row.values) else ()
        self._columns = []
        for position, channel in enumerate(self.channels):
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
        if self.settings.counter or self._rows_seen > 2 or self._parser.header:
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
        return max(now - later_rows / self.settings.rate_hz, self._placed_at or 0.0)

    def _complain(self, now: float) -> None:
        """Warn once, if bytes come and no sample can be made of them."""
        is_working = self._placed_at is not None and self._placed_at >= self._opened_at
        if is_working or self._has_complained or now - (self._first_byte_at or now) < _PATIENCE_S:
            return
        self._has_complained = True
        complaint = self._complaint or "are not rows of numbers; check the baud rate"
        if self._parser.met_overlong and not self._complaint:
            complaint = f"are longer than the limit of {MAX_LINE_BYTES} bytes; check the baud rate"
        example = f" The last was: {self._parser.recent[-1]!r}" if self._parser.recent else ""
        self.warnings.append(f"The lines from {self._port.name} {complaint}.{example}")


def _require_baud(settings: SerialLinesSettings, channels: Sequence[RigChannel]) -> None:
    positions = [c.input + 1 for c in channels if isinstance(c.input, int)]
    fields = max([len({c.input if c.input is not None else c.name for c in channels}), *positions])
    needed = (fields + settings.counter) * _FEWEST_BYTES_A_FIELD * _BITS_A_BYTE * settings.rate_hz
    if needed > settings.baud:
        raise ValueError(
            f"{settings.baud} baud cannot carry {settings.rate_hz:g} lines of {fields} values a "
            f"second, which need {needed:.0f} or more. Raise baud or lower rate_hz"
        )


def _as_blocks(placed: list[tuple[int, list[float]]]) -> list[Block]:
    if not placed:
        return []
    indices, values = (np.array(column) for column in zip(*placed, strict=True))
    breaks = np.flatnonzero(np.diff(indices) != 1) + 1
    runs = zip(np.split(indices, breaks), np.split(values, breaks), strict=True)
    return [Block(int(run[0]), np.ascontiguousarray(rows.T)) for run, rows in runs]
