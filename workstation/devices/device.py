"""The one protocol that every source of samples follows."""

from collections.abc import Sequence
from typing import Protocol

from workstation.model.arrays import FloatArray
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.recording import Event


class EndOfSignal(Exception):
    """A replay has played its whole file."""


class Output(Protocol):
    """Drives the cuffs. A device that can has one as its `output`, and vents it on closing."""

    def drive(self, commands_mmhg: FloatArray) -> None:
        """A row a cuff, and a column for each of the device's samples from now on."""

    def vent(self) -> None:
        """Empty the cuffs at once, or raise a `WorkstationError`."""


class Device(Protocol):
    """A source of samples.

    All calls come from one thread. Times are on the device's clock: 0 at its first sample.
    """

    speed: float
    """Seconds of signal in a second: 1 for anything real."""

    def open(self) -> Sequence[Channel]:
        """Start sampling, or raise a `WorkstationError` that says why not."""

    def read(self) -> list[Block | Event]:
        """Return what has arrived since the last call, without waiting.

        A `WorkstationError` means that the device is lost; it is then closed, and may be opened
        again.
        """

    def close(self) -> None:
        """Safe to call in any state."""
