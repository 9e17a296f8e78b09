"""What a session or an importable file holds, whatever its format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.errors import unknown
from workstation.model.table import column

Subject = Mapping[str, str | float]
"""`id`, `species`, `weight_kg`, `operator`, `protocol` and the like, as far as they are known."""
USERS_KINDS = ("note", "dose", "cardiac output", "interval", "excluded")
"""The events that users make, and may change. The others are the program's own record."""


@dataclass(frozen=True, kw_only=True)
class Event:
    time_s: float = column("s", "When it began")
    duration_s: float = column("s", "How long it lasted; 0 for a moment", 0.0)
    kind: str = column("", "What sort of event: note, gap, device, ...", "note")
    text: str = column("", "What happened", "")
    channel: str = column("", "A channel's name, or empty where it concerns them all", "")


class Samples(Protocol):
    """An array, or a dataset that reads a slice from disk when asked."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> FloatArray: ...


@dataclass(frozen=True, kw_only=True)
class Recording:
    channels: Sequence[Channel]
    samples: Sequence[Samples]
    """Calibrated values, one entry a channel."""
    events: Sequence[Event] = ()
    subject: Subject = field(default_factory=dict)
    started: str = ""
    """ISO 8601, or empty where unknown."""
    warnings: Sequence[str] = ()
    """What the reader had to leave out."""

    @property
    def start_s(self) -> float:
        return min(channel.start_s for channel in self.channels)

    @property
    def duration_s(self) -> float:
        pairs = zip(self.channels, self.samples, strict=True)
        return max(c.start_s + len(samples) / c.rate_hz for c, samples in pairs) - self.start_s

    def index_of(self, name: str) -> int:
        """Letter case matters only where it tells two channels apart."""
        names = [channel.name for channel in self.channels]
        alike = [known for known in names if known.casefold() == name.casefold()]
        if name not in names and len(alike) != 1:
            raise unknown("channel", name, names)
        return names.index(name if name in names else alike[0])
