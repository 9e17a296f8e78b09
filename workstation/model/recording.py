"""What a session or an importable file holds, whatever its format."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable
from workstation.model.errors import WorkstationError, unknown
from workstation.model.recipe import Recipe
from workstation.model.species import Species
from workstation.model.table import column

Subject = Mapping[str, str | float]
"""`id`, `species`, `weight_kg`, `group`, `operator`, `protocol` and the like, where known."""
Span = tuple[float, float]
"""From and to, in seconds."""
WHOLE: Span = (-math.inf, math.inf)
SUBJECT_TITLES = {
    "id": "Animal ID",
    "species": "Species",
    "weight_kg": "Weight (kg)",
    "group": "Group",
    "operator": "Operator",
    "protocol": "Protocol",
}
OF_ONE_ANIMAL = ("id", "weight_kg", "group")
"""What the next animal must never inherit."""
USERS_KINDS = ("note", "dose", "cardiac output", "interval", "excluded")
"""The events that users make, and may change. The others are the program's own record."""
_FACT_DIGITS = 15
"""All that a float keeps of a typed number, and none of its rounding."""


def without_animal(subject: Subject) -> dict[str, str | float]:
    return {key: value for key, value in subject.items() if key not in OF_ONE_ANIMAL}


def fact_text(subject: Subject, key: str) -> str:
    """Show one fact about the subject with every digit that was typed; empty if it is unknown."""
    value = subject.get(key, "")
    if not isinstance(value, float):
        return str(value)
    if value.is_integer():
        return str(int(value))
    return f"{value:.{_FACT_DIGITS}g}"


def subject_text(subject: Subject) -> str:
    """Such as "Pig 7 · swine · 41 kg"."""
    weight = fact_text(subject, "weight_kg")
    parts = fact_text(subject, "id") or "No ID", subject.get("species"), weight and f"{weight} kg"
    return " · ".join(" ".join(str(part).split())[:40] for part in parts if part)


def weight_kg_of(subject: Subject, species: Species) -> float | None:
    """The animal's weight, if it is stated and possible."""
    try:
        weight_kg = float(subject.get("weight_kg", "nan"))
    except (TypeError, ValueError):
        return None
    return weight_kg if species.could_weigh(weight_kg) else None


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


@dataclass(frozen=True)
class _Stretch:
    whole: Samples
    first: int
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice, /) -> FloatArray:
        start, stop, _ = span.indices(self.length)
        return self.whole[self.first + start : self.first + max(stop, start)]


@dataclass(frozen=True, kw_only=True)
class Recording:
    channels: Sequence[Channel]
    samples: Sequence[Samples]
    """Calibrated values, one entry a channel."""
    events: Iterable[Event] = ()
    subject: Subject = field(default_factory=dict)
    started: str = ""
    """ISO 8601, or empty where unknown."""
    time_zone: str = ""
    """The IANA name of the zone in which it was recorded, or empty where unknown."""
    warnings: Sequence[str] = ()
    """What the reader had to leave out."""
    format: str = ""
    recipes: Sequence[Recipe] = ()
    """Its calculated channels, which are not among `channels`."""
    clocks: Mapping[int, ClockTable] = field(default_factory=dict)
    """How each device's clock ran, while the samples are still as they were recorded."""

    @property
    def start_s(self) -> float:
        return min(channel.start_s for channel in self.channels)

    @property
    def duration_s(self) -> float:
        pairs = zip(self.channels, self.samples, strict=True)
        return max(c.start_s + len(samples) / c.rate_hz for c, samples in pairs) - self.start_s

    def between(self, start_s: float, stop_s: float) -> "Recording":
        """The samples of this stretch, on the same clock and with all the events."""
        if (start_s, stop_s) == WHOLE:
            return self
        channels, parts = [], []
        for channel, samples in zip(self.channels, self.samples, strict=True):
            clock = self.clocks.get(channel.clock, ClockTable())
            first = channel.index_at(clock.device_s(start_s))
            stop = min(channel.index_at(clock.device_s(stop_s)), len(samples))
            channels.append(replace(channel, start_s=channel.start_s + first / channel.rate_hz))
            parts.append(_Stretch(samples, first, max(stop - first, 0)))
        if not any(map(len, parts)):
            end_s = self.start_s + self.duration_s
            raise WorkstationError(
                f"That stretch is empty: the file runs from {self.start_s:g} to {end_s:g} s."
            )
        return replace(self, channels=channels, samples=parts)

    def index_of(self, name: str) -> int:
        """Letter case matters only where it tells two channels apart."""
        names = [channel.name for channel in self.channels]
        alike = [known for known in names if known.casefold() == name.casefold()]
        if name not in names and len(alike) != 1:
            raise unknown("channel", name, names)
        return names.index(name if name in names else alike[0])
