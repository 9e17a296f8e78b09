"""The simulated animal as a device."""

from collections.abc import Sequence

from workstation.devices.pacing import Pace
from workstation.devices.rig import RigChannel, chosen_from
from workstation.devices.settings import SimulatorSettings
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.cuff import COMMAND_SITE, CUFF_SITES
from workstation.model.recording import Event
from workstation.simulation.animal import LINE_SITES, Animal

_USUAL = ("radial", "femoral", "aortic", "flow")
_WITH_CUFFS = (*CUFF_SITES, COMMAND_SITE, "aortic")


class Simulator:
    def __init__(
        self, settings: SimulatorSettings, channels: tuple[RigChannel, ...], species: str
    ) -> None:
        self.speed = settings.speed
        inputs = {channel.name if channel.input is None else channel.input for channel in channels}
        has_cardiac = not inputs <= {*LINE_SITES, *_USUAL, *_WITH_CUFFS}  # it costs time
        self._animal = Animal(
            species, settings.seed, has_cuffs=settings.cuffs, has_cardiac=has_cardiac
        )
        self.output = self._animal.cuffs
        usual = (RigChannel(name=name) for name in (_WITH_CUFFS if settings.cuffs else _USUAL))
        chosen = chosen_from(list(self._animal.channels), channels or tuple(usual))
        self._rows = [row for row, _ in chosen]
        self._channels = [channel for _, channel in chosen]
        self._pace = Pace(self.speed)
        self._given = 0

    def open(self) -> Sequence[Channel]:
        self._pace = Pace(self.speed)
        return self._channels

    def read(self) -> list[Block | Event]:
        start, self._given = self._given, int(self._pace.due_s() * self._animal.rate_hz)
        if self._given == start:
            return []
        self._animal.true_beats.clear()  # nobody reads them here, and a day's would add up
        if self._animal.cardiac:
            self._animal.cardiac.contractions.clear()
        return [Block(start, self._animal.read(self._given - start)[self._rows])]

    def close(self) -> None:
        pass

    def intervene(self, name: str) -> None:
        """A flush goes to the first arterial line that is recorded."""
        lines = [LINE_SITES[row] for row in self._rows if row < len(LINE_SITES)]
        self._animal.intervene(name, *lines[:1])
