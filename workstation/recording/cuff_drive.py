"""The one way to the cuffs' output. It runs beside the device, and vents on any doubt."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from workstation.model.arrays import FloatArray
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.rigs.cuff import CUFF_SITES, Step

VENTED = "Vented, because"
STALL_S = 0.5
UNATTENDED_S = 3.0
_OVERSHOOT_MMHG = 25.0
_RETRY_S = 0.5


class Output(Protocol):
    """Drives the cuffs. A device that can has one as its `output`, and vents it on closing."""

    def drive(self, commands_mmhg: FloatArray) -> None:
        """A row a cuff, and a column for each of the device's samples from now on."""

    def vent(self) -> None:
        """Empty the cuffs at once, or raise a `WorkstationError`."""


class Order:
    pass


class Arm(Order):
    pass


class Vent(Order):
    pass


class Attend(Order):
    """Someone is at a window that works, and could press Vent."""


@dataclass(frozen=True)
class Drive(Order):
    step: Step


@dataclass(frozen=True)
class CuffStatus:
    is_armed: bool = False
    step: Step | None = None
    """The one under way."""
    start_s: float = 0.0
    end_s: float = 0.0
    """Of the newest step, on the device's clock."""
    trouble: str = ""
    """Why the vent level could not be written."""


class CuffDrive:
    def __init__(
        self, output: Output, channels: Sequence[Channel], tell: Callable[[str], None]
    ) -> None:
        self._output, self._channels, self._tell = output, list(channels), tell
        self._attended_at = self._tried_at = self._highest_mmhg = 0.0
        self.status = CuffStatus()

    def obey(self, order: Order, now_s: float) -> None:
        self._attended_at = time.monotonic()
        match order:
            case Vent():
                self._vent("Vented by the user.", is_armed=False)
            case Arm() if not self.status.is_armed and not self.status.trouble:
                self.status = replace(self.status, is_armed=True)
                self._tell("The output is armed.")
            case Drive(step):
                try:
                    self._drive(step, now_s)
                except WorkstationError as error:
                    self._vent(f"{VENTED} that step cannot run. {error}", is_armed=False)

    def recalibrate(self, name: str, gain: float, offset: float) -> None:
        self._channels = [
            replace(c, gain=gain, offset=offset, raw_unit="") if c.name == name else c
            for c in self._channels
        ]

    def see(self, block: Block) -> None:
        for index, raw in block.rows() if self.status.step else ():
            if (channel := self._channels[index]).site in CUFF_SITES:
                highest = channel.calibrate(raw).max() * (channel.mmhg_per_unit or 1)
                if not highest <= self._highest_mmhg + _OVERSHOOT_MMHG:
                    self.disarm(f"{channel.name} reached {highest:.0f} mmHg")

    def watch(self, now_s: float, silent_s: float) -> None:
        status = self.status
        if status.trouble and time.monotonic() - self._tried_at > _RETRY_S:
            self._vent("", is_armed=False)
        elif time.monotonic() - self._attended_at > UNATTENDED_S:
            self.disarm("the window could not take the Vent key")
        elif status.step and silent_s > STALL_S:
            self.disarm("the input stalled")
        elif status.step and now_s >= status.end_s:
            self._vent("The step is over, and the cuffs are vented.", is_armed=True)

    def disarm(self, why: str) -> None:
        if self.status.is_armed:
            self._vent(f"{VENTED} {why}.", is_armed=False)

    def _drive(self, step: Step, now_s: float) -> None:
        if not self.status.is_armed:
            raise WorkstationError("The output is not armed.")
        if self.status.step:
            raise WorkstationError("Another step was under way.")
        cuffs = [c for c in self._channels if c.site in CUFF_SITES]
        if len({c.site for c in cuffs if c.mmhg_per_unit and not c.raw_unit}) < len(CUFF_SITES):
            raise WorkstationError("Both cuffs must be recorded, and calibrated as pressure.")
        commands_mmhg = step.commands_mmhg(cuffs[0].rate_hz)
        self._highest_mmhg = float(commands_mmhg.max())
        self._output.drive(commands_mmhg)
        end_s = now_s + commands_mmhg.shape[1] / cuffs[0].rate_hz
        self.status = CuffStatus(True, step, now_s, end_s)
        self._tell(f"{step}.")

    def _vent(self, text: str, *, is_armed: bool) -> None:
        was_stuck, self._tried_at = self.status.trouble, time.monotonic()
        try:
            self._output.vent()
        except WorkstationError as error:
            trouble = f"The cuffs could not be vented. Open their valves by hand, now. {error}"
            self.status = replace(self.status, is_armed=False, step=None, trouble=trouble)
            text = "" if was_stuck else trouble
        else:
            self.status = replace(self.status, is_armed=is_armed, step=None, trouble="")
            text = text or "The cuffs are vented at last."
        if text:
            self._tell(text)
