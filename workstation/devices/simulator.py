"""The simulated animal as a device."""

from pydantic import Field

from workstation.devices.played import Pace, Played, Playing, Speed, chosen_from
from workstation.model.rigs.cuff import COMMAND_SITE, CUFF_SITES
from workstation.model.species import SPECIES
from workstation.plugin_api.devices import Block, DeviceSettings, RigChannel

_USUAL = ("radial", "femoral", "aortic", "flow")
_WITH_CUFFS = (*CUFF_SITES, COMMAND_SITE, "aortic")


class SimulatorSettings(DeviceSettings):
    seed: int = Field(default=0, ge=0, description="Each is another individual")
    speed: Speed = 1.0
    cuffs: bool = Field(default=False, description="A cuff on each of two limbs")


class Simulator(Played[SimulatorSettings]):
    title, Settings = "Simulated animal", SimulatorSettings

    @classmethod
    def find(cls) -> dict[str, str]:
        return {"": f"A simulated {', '.join(SPECIES)}"}

    def open(self) -> Playing:
        from workstation.simulation.animal import LINE_SITES, Animal

        settings = self.settings
        usual = [RigChannel(name=name) for name in (_WITH_CUFFS if settings.cuffs else _USUAL)]
        inputs = {x.name if x.input is None else x.input for x in self.channels}
        has_cardiac = not inputs <= {*LINE_SITES, *_USUAL, *_WITH_CUFFS}  # it costs time
        self._animal = Animal(
            self.species, settings.seed, has_cuffs=settings.cuffs, has_cardiac=has_cardiac
        )
        self.output = self._animal.cuffs
        chosen = chosen_from(list(self._animal.channels), self.channels or usual)
        self._rows = [row for row, _ in chosen]
        self._lines = [LINE_SITES[row] for row in self._rows if row < len(LINE_SITES)]
        self._pace, self._given = Pace(settings.speed), 0
        channels = [channel for _, channel in chosen]
        return Playing(rate_hz=self._animal.rate_hz, channels=channels, speed=settings.speed)

    def read(self) -> list[Block]:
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
        self._animal.intervene(name, *self._lines[:1])
