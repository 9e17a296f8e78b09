"""What the recorder reads: a rig's real devices, or one that plays."""

from collections.abc import Sequence
from typing import Any

from workstation.devices.hardware import Hardware, Item
from workstation.devices.played import Played
from workstation.devices.rig import Rig
from workstation.model.channel import Channel


class Playback:
    """A replay or the simulator, with the members that `Hardware` has."""

    age_s = 0.0
    questions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __init__(self, device: Played[Any], species: str) -> None:
        self.device, device.species = device, species
        self.speed, self.output = 1.0, None

    def start(self) -> None:
        playing = self.device.open()
        self._channels, self.speed = playing.channels, playing.speed
        self.output = getattr(self.device, "output", None)

    def opened(self) -> Sequence[Channel]:
        return self._channels

    def read(self) -> list[Item]:
        return [*self.device.read(), *self.device.events()]

    def close(self) -> None:
        self.device.close()


Source = Hardware | Playback


def source_for(rig: Rig) -> Source:
    first, *others = rig.made_devices()
    return Playback(first, rig.species) if isinstance(first, Played) else Hardware([first, *others])
