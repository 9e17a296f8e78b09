"""One or two real devices on one time base. No sample is added or dropped to match them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from workstation.devices.drift import ClockFollower
from workstation.devices.placing import Placer
from workstation.devices.supervised import Arrival, Remark, Supervised, now_s
from workstation.model.block import Block
from workstation.model.channel import PERIPHERAL_SITES, Channel
from workstation.model.clock_table import Knot, Tick
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.model.rigs.channels import sampled
from workstation.plugin_api.devices import Device

_ALIGNED_OVER_S = 0.6
_SPLIT = (
    "The arterial lines are on two devices, whose delays cannot be matched to a millisecond. "
    "Transit times and pulse wave velocity are not given. Put the lines on one device if you can."
)

Item = Block | Event | Tick


@dataclass
class _Member:
    supervised: Supervised
    clock: int
    first_channel: int = 0
    rate_hz: float = 1.0
    placer: Placer | None = None
    follower: ClockFollower | None = None
    early: list[Arrival] = field(default_factory=list)
    """Its first arrivals, until they have shown where it lies on the joint clock."""
    shift: int = 0

    @property
    def began_s(self) -> float:
        """When its sample 0 was taken, by the arrival that was least late."""
        return min((x.at_s - x.block.stop / self.rate_hz for x in self.early), default=math.inf)


class Hardware:
    """The joint clock begins with whichever device sampled first; the other begins with a gap."""

    speed = 1.0

    def __init__(self, devices: Sequence[Device[Any]]) -> None:
        self.supervised = [Supervised(device) for device in devices]
        self.output = getattr(devices[0], "output", None)
        self._members = [_Member(each, clock) for clock, each in enumerate(self.supervised)]
        self._origin_s: float | None = None
        self._is_split = False

    @property
    def age_s(self) -> float:
        """How long ago the first sample was taken."""
        return 0.0 if self._origin_s is None else now_s() - self._origin_s

    @property
    def questions(self) -> tuple[str, ...]:
        return tuple(each.question for each in self.supervised if each.question)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those that it has given, and that still hold. A recording begins with them."""
        of_rates = (x.follower.rate_warning for x in self._members if x.follower)
        is_split = self._is_split and self._origin_s is not None
        return tuple(filter(None, [_SPLIT if is_split else "", *of_rates]))

    def answer(self, question: str, *, is_same: bool) -> None:
        for each in self.supervised:
            each.answer(question, is_same=is_same)

    def start(self) -> None:
        for each in self.supervised:
            each.start()

    def opened(self) -> Sequence[Channel] | None:
        """The channels, once every device has opened. It raises if one cannot."""
        if failures := [each.failure for each in self.supervised if each.failure]:
            raise WorkstationError(" ".join(failures))
        channels: list[Channel] = []
        for member in self._members:
            if not (stream := member.supervised.stream):
                return None
            device = member.supervised.device
            member.first_channel, member.rate_hz = len(channels), stream.rate_hz
            member.placer = Placer(stream.rate_hz, is_lossy=stream.is_lossy)
            starts_s = stream.starts_s or [0.0] * len(device.channels)
            channels += [
                replace(
                    sampled(stated, stream.rate_hz, start_s, device.raw_unit), clock=member.clock
                )
                for stated, start_s in zip(device.channels, starts_s, strict=True)
            ]
        self._is_split = len({c.clock for c in channels if c.site in PERIPHERAL_SITES}) > 1
        return channels

    def close(self) -> None:
        for each in self.supervised:
            each.close()

    def read(self) -> list[Item]:
        """What has come, with each clock's knots ahead of the samples that they govern."""
        placed = [self._heard(member) for member in self._members]
        items: list[Item] = []
        for member, own in zip(self._members, placed, strict=True):
            if not member.follower and self._is_alignable(member):
                items += self._align(member)
                own, member.early = [*member.early, *own], []
            for each in own:
                items += self._timed(member, each) if isinstance(each, Arrival) else [_event(each)]
        return items

    def _heard(self, member: _Member) -> list[Arrival | Remark]:
        assert member.placer  # it has opened
        heard, found = member.supervised.heard, list[Arrival | Remark]()
        until_s = now_s()
        for each in [heard.popleft() for _ in range(len(heard))]:
            found += member.placer.add(each) if isinstance(each, Arrival) else [each]
        found += member.placer.due(until_s)
        if member.follower:
            return found
        member.early += [each for each in found if isinstance(each, Arrival)]
        return [each for each in found if isinstance(each, Remark)]

    def _is_alignable(self, member: _Member) -> bool:
        wait_s = _ALIGNED_OVER_S if len(self._members) > 1 else -math.inf
        return bool(member.early) and now_s() - member.early[0].at_s >= wait_s

    def _align(self, member: _Member) -> list[Item]:
        items: list[Item] = []
        if self._origin_s is None:
            self._origin_s = min(each.began_s for each in self._members)
            items += [Event(time_s=0.0, kind="warning", text=_SPLIT)] if self._is_split else []
        began_s = member.began_s - self._origin_s
        member.shift = max(round(began_s * member.rate_hz), 0)
        first = Knot(device_s=member.shift / member.rate_hz, session_s=began_s, lag_s=math.nan)
        member.follower = ClockFollower(member.rate_hz, first, is_alone=len(self._members) == 1)
        return [*items, Tick(member.clock, first)]

    def _timed(self, member: _Member, arrival: Arrival) -> list[Item]:
        follower, rate_hz = member.follower, member.rate_hz
        assert follower and member.placer and self._origin_s is not None  # it is aligned
        block = Block(
            arrival.block.start + member.shift, arrival.block.values, member.first_channel
        )
        knots = follower.see(
            block.start / rate_hz, block.stop / rate_hz, arrival.at_s - self._origin_s
        )
        member.placer.drift = follower.slope
        events = [_event(Remark(*each)) for each in follower.remarks]
        follower.remarks.clear()
        return [*(Tick(member.clock, knot) for knot in knots), block, *events]


def _event(remark: Remark) -> Event:
    """Its time is left for the recorder to give."""
    return Event(kind=remark.kind, text=remark.text)
