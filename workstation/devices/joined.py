"""Two devices as one. Each keeps its own clock, and no sample is added or dropped to match them."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

from workstation.devices.device import Device
from workstation.model.block import Block
from workstation.model.channel import PERIPHERAL_SITES, Channel
from workstation.model.recording import Event

COMPARED_OVER_S = 10.0
_UNSAFE_S = 0.02
_LOGGED_EVERY = 60  # comparisons
_SPLIT = (
    "The arterial lines are on two devices, whose clocks cannot be matched to a few milliseconds. "
    "Transit times and pulse wave velocity are not given. Put the lines on one device if you can."
)


@dataclass
class _Member:
    device: Device
    first_channel: int = 0
    rate_hz: float = 1.0
    shift: int | None = None
    """Where its sample 0 lies on the joint clock."""
    least_lag_s: float = math.inf
    """Smallest arrival delay in this comparison, which is the one with least jitter."""


class Joined:
    """The joint clock begins with whichever device sends first; the other begins with a gap."""

    speed = 1.0

    def __init__(self, first: Device, second: Device) -> None:
        self._members = (_Member(first), _Member(second))
        self.output = getattr(first, "output", None)
        self._origin: float | None = None
        self._is_split = False
        self._compared_s = 0.0
        self._first: tuple[float, float] | None = None
        self._comparisons = 0
        self._unsafe_s = _UNSAFE_S

    def open(self) -> Sequence[Channel]:
        channels: list[Channel] = []
        for clock, member in enumerate(self._members):
            own = member.device.open()
            member.first_channel, member.rate_hz = len(channels), own[0].rate_hz
            channels += [replace(channel, clock=clock) for channel in own]
        self._is_split = len({c.clock for c in channels if c.site in PERIPHERAL_SITES}) > 1
        return channels

    def close(self) -> None:
        for member in self._members:
            member.device.close()

    def read(self) -> list[Block | Event]:
        is_first = self._origin is None
        items = [item for member in self._members for item in self._read(member)]
        if is_first and self._origin is not None and self._is_split:
            items.append(Event(time_s=0.0, kind="warning", text=_SPLIT))
        if self._now_s() >= self._compared_s + COMPARED_OVER_S:
            items += self._compare()
        return items

    def _now_s(self) -> float:
        return 0.0 if self._origin is None else time.monotonic() - self._origin

    def _read(self, member: _Member) -> list[Block | Event]:
        items = member.device.read()
        if stop := max((item.stop for item in items if isinstance(item, Block)), default=0):
            if self._origin is None:
                self._origin = time.monotonic() - stop / member.rate_hz
            if member.shift is None:
                member.shift = max(round(self._now_s() * member.rate_hz) - stop, 0)
            lag_s = self._now_s() - (member.shift + stop) / member.rate_hz
            member.least_lag_s = min(member.least_lag_s, lag_s)
        shift = member.shift or 0
        return [
            Block(item.start + shift, item.values, item.first_channel + member.first_channel)
            if isinstance(item, Block)
            else replace(item, time_s=item.time_s + shift / member.rate_hz)
            for item in items
        ]

    def _compare(self) -> list[Event]:
        now_s = self._compared_s = self._now_s()
        ahead_s = self._members[0].least_lag_s - self._members[1].least_lag_s
        for member in self._members:
            member.least_lag_s = math.inf
        if not math.isfinite(ahead_s):
            return []
        if self._first is None:
            self._first = now_s, ahead_s
            return []
        drift_s = ahead_s - self._first[1]
        text = (
            f"The second device's clock has gained {1000 * drift_s:+.1f} ms on the first's "
            f"({1e6 * drift_s / (now_s - self._first[0]):+.0f} ppm)."
        )
        self._comparisons += 1
        if abs(drift_s) > self._unsafe_s:
            self._unsafe_s = 4 * abs(drift_s)
            harm = "Times between their channels are unsafe"
            harm += ", and the aortic estimate suffers." if self._is_split else "."
            return [Event(time_s=now_s, kind="warning", text=f"{text} {harm}")]
        is_due = self._comparisons % _LOGGED_EVERY == 6
        return [Event(time_s=now_s, kind="clock", text=text)] if is_due else []
