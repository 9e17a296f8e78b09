"""Public. The contract for a device; docs/plugins.md has an example.

The program runs each device on a thread of its own, reconnects it, and keeps its time.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Generic, TypeVar

from pydantic import Field

from workstation.model.block import Block
from workstation.model.channel import MAX_RATE_HZ
from workstation.model.errors import WorkstationError
from workstation.model.rigs.channels import RigChannel, Section

__all__ = [
    "Block",
    "Device",
    "DeviceSettings",
    "Field",
    "NotSure",
    "RateHz",
    "RigChannel",
    "Stream",
    "WorkstationError",
]

RateHz = Annotated[float, Field(gt=0, le=MAX_RATE_HZ, title="Samples a second")]


class DeviceSettings(Section):
    """A rig's [device] section. A subclass's fields become its keys, and the set-up form."""

    kind: str


SettingsT = TypeVar("SettingsT", bound=DeviceSettings)


class NotSure(WorkstationError):
    """What was found may be another instrument. The message is a question for the user."""


@dataclass(frozen=True, kw_only=True)
class Stream:
    """What a device sends once it is open."""

    rate_hz: float
    """The rate that it was really set to."""
    starts_s: Sequence[float] = ()
    """When each channel's sample is taken, after the earliest's; empty if they are together."""
    delay_s: float = 0.0
    """How long before a sample can be read it was taken, as by a converter's filter."""
    identity: str = ""
    """Such as a serial number. If it differs after a reconnection, the user is asked."""
    is_lossy: bool = False
    """Whether samples can go missing with no sign. The computer's clock then finds losses."""
    counts_on: bool = False
    """Whether block starts run on through a reconnection. Otherwise each `open` begins at 0."""


class Device(ABC, Generic[SettingsT]):
    """A source of samples. Its entry point's name is the `kind` that rigs give.

    Importing its module must be quick: import a driver inside `open`.
    """

    title: ClassVar[str]
    """For people, such as "National Instruments"."""
    Settings: ClassVar[type[Any]] = DeviceSettings
    place_key: ClassVar[str] = ""
    """The setting that says which one it is, such as "port". `find` offers values for it."""
    takes_wiring: ClassVar[bool] = False
    """Whether its channels may have `bridge`, `terminal` and `range_v`."""

    def __init__(self, settings: SettingsT, channels: Sequence[RigChannel]) -> None:
        """Touch no hardware here. Raise `ValueError` for a rig that cannot work."""
        self.settings, self.channels = settings, channels
        self.warnings: list[str] = []
        """Append a sentence to have it shown to the user, and logged in the session."""

    @classmethod
    def find(cls) -> dict[str, str]:
        """Describe those that are connected, by place. A `WorkstationError` says why none is."""
        return {}

    @property
    def raw_unit(self) -> str:
        """The unit of its values, such as "V"; empty if each is in its channel's own."""
        return "V"

    @abstractmethod
    def open(self) -> Stream:
        """Start sampling, or raise a `WorkstationError` that says why not. It may take seconds."""

    @abstractmethod
    def read(self) -> Sequence[Block]:
        """Return what has arrived, without waiting. Samples that the blocks skip are a gap.

        A `WorkstationError` means that it is lost. It is then closed, and opened until that works.
        """

    @abstractmethod
    def close(self) -> None:
        """Let go of it. This is called in any state, also after a failed `open`."""

    def confirm(self) -> None:
        """The user has answered yes to the last `NotSure`, so the next `open` takes that one."""
