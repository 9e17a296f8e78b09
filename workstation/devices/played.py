"""Devices that are no hardware: they keep their own time, and describe their own channels."""

import time
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from workstation.model.channel import Channel
from workstation.model.errors import unknown
from workstation.model.recording import Event
from workstation.model.rigs.channels import RigChannel, sampled
from workstation.plugin_api.devices import Device, SettingsT, Stream

Speed = Annotated[float, Field(gt=0, le=10_000, description="1 is true speed")]
_MOST_A_READ_S = 5.0


class EndOfSignal(Exception):
    """A replay has played its whole file."""


@dataclass(frozen=True, kw_only=True)
class Playing(Stream):
    channels: Sequence[Channel]
    speed: float
    """Seconds of signal in a second."""


class Played(Device[SettingsT]):
    """It runs on the recorder's own thread, and is never lost."""

    species = ""
    """The rig's, which is set before it is opened."""

    @property
    def raw_unit(self) -> str:
        return ""

    @abstractmethod
    def open(self) -> Playing: ...

    def events(self) -> list[Event]:
        """Those that have fallen due since the last call."""
        return []


class Pace:
    """Lets signal out at the speed of a real device, or a multiple of it."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._began = time.monotonic()
        self._given_s = 0.0

    def due_s(self) -> float:
        """The time, on the device's clock, up to which samples are due by now."""
        due_s = (time.monotonic() - self._began) * self._speed
        self._given_s = min(due_s, self._given_s + _MOST_A_READ_S)
        return self._given_s


def chosen_from(offered: list[Channel], wanted: Sequence[RigChannel]) -> list[tuple[int, Channel]]:
    """The rig's channels among those of a file or the simulator, or all if the rig lists none."""
    names = [channel.name for channel in offered]
    chosen = []
    for channel in wanted:
        key = channel.name if channel.input is None else channel.input
        if key not in (*names, *range(len(names))):
            raise unknown("input", str(key), names)
        source = offered[index := key if isinstance(key, int) else names.index(key)]
        inherited = {"site": source.site, "unit": source.unit, "distance_cm": source.distance_cm}
        stated = channel.model_dump(exclude_unset=True)
        merged = RigChannel.model_validate(inherited | stated)
        chosen.append((index, sampled(merged, source.rate_hz, source.start_s)))
    return chosen or list(enumerate(offered))
