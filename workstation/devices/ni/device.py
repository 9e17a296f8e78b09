"""National Instruments cards as a device. NI's package is slow to import, so that waits."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from workstation.devices.ni.settings import NidaqSettings
from workstation.model.errors import WorkstationError
from workstation.model.rigs.cuff import COMMAND_SITE, CUFF_SITES
from workstation.plugin_api.devices import Block, Device, RigChannel, Stream

if TYPE_CHECKING:
    from workstation.devices.ni.output import NiOutput
    from workstation.devices.ni.task import InputTask


class Nidaq(Device[NidaqSettings]):
    title, Settings, place_key, takes_wiring = "National Instruments", NidaqSettings, "name", True

    def __init__(self, settings: NidaqSettings, channels: Sequence[RigChannel]) -> None:
        super().__init__(settings, channels)
        for position, channel in enumerate(channels):
            if settings.input_name(channel.input, position).startswith("/"):
                raise ValueError(
                    f'\'{channel.name}\': write input = "Dev1/ai0", or give name = "Dev1"'
                )
        sites = (*CUFF_SITES, COMMAND_SITE)
        if settings.cuff_outputs and not {channel.site for channel in channels}.issuperset(sites):
            raise ValueError(
                f"cuff_outputs needs a channel at each of these sites: {', '.join(sites)}"
            )
        self._task: InputTask | None = None
        self._output: NiOutput | None = None

    @classmethod
    def find(cls) -> dict[str, str]:
        from workstation.devices.ni.task import cards

        if not (found := cards()):
            raise WorkstationError("The NI driver is installed, and finds no card")
        return found

    @property
    def output(self) -> "NiOutput | None":
        """What drives the cuffs, if it has any."""
        if self.settings.cuff_outputs and not self._output:
            from workstation.devices.ni.output import NiOutput

            self._output = NiOutput(self.settings)
        return self._output

    def open(self) -> Stream:
        from workstation.devices.ni.task import InputTask

        if self.output:
            self.output.vent()  # a crash may have left it at any level
        self._task = self._task or InputTask(self.settings, self.channels, self.warnings)
        return self._task.start(self.output)

    def read(self) -> list[Block]:
        assert self._task  # it is open
        return self._task.read()

    def close(self) -> None:
        if self._task:
            self._task.close(self.output)
