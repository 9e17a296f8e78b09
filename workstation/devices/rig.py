"""The rig file: which device, which channels, which animal."""

import tomllib
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from workstation.model.channel import MAX_CHANNELS, MAX_DISTANCE_CM, MAX_RATE_HZ, SITES, Channel
from workstation.model.errors import WorkstationError, explain_invalid, file_error, unknown
from workstation.model.results import Method
from workstation.model.species import SPECIES
from workstation.model.text import decoded

_FEWEST_BYTES_A_FIELD = 4  # three digits and a separator
_BITS_A_BYTE = 10


def _among(kind: str, known: tuple[str, ...], *, optional: bool = False) -> AfterValidator:
    def check(name: str) -> str:
        if name not in known and (name or not optional):
            raise ValueError(str(unknown(kind, name, known)))
        return name

    return AfterValidator(check)


RateHz = Annotated[float, Field(gt=0, le=MAX_RATE_HZ)]
Speed = Annotated[float, Field(gt=0, le=10_000)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class SerialLinesSettings(_Section):
    kind: Literal["serial-lines"] = "serial-lines"
    port: str = Field(min_length=1)
    baud: int = Field(default=115200, gt=0, lt=2**31)
    rate_hz: RateHz
    counter: bool = False


class ReplaySettings(_Section):
    kind: Literal["replay"] = "replay"
    file: Path
    speed: Speed = 1.0
    rate_hz: RateHz | None = None
    """For a table with no time column."""


class SimulatorSettings(_Section):
    kind: Literal["simulator"] = "simulator"
    seed: int = Field(default=0, ge=0)
    speed: Speed = 1.0


DeviceSettings = Annotated[
    SerialLinesSettings | ReplaySettings | SimulatorSettings, Field(discriminator="kind")
]


class RigChannel(_Section):
    name: str = Field(min_length=1)
    site: Annotated[str, _among("site", SITES, optional=True)] = ""
    input: int | str | None = None
    """A position from 0, or a name. Left out, it is the channel's own name or position."""
    unit: str = "mmHg"
    gain: float = 1.0
    offset: float = 0.0
    distance_cm: float | None = Field(default=None, ge=0, le=MAX_DISTANCE_CM)

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.gain == 0:
            raise ValueError("gain must not be 0")
        if isinstance(self.input, int) and self.input < 0:
            raise ValueError("input counts from 0")
        return self

    def sampled_at(self, rate_hz: float, start_s: float = 0.0) -> Channel:
        return Channel(**self.model_dump(exclude={"input"}), rate_hz=rate_hz, start_s=start_s)


class AnalysisSettings(_Section):
    estimator: str = "auto"
    stroke_volume: str = "auto"
    settings: dict[str, Any] = {}

    @classmethod
    def of(cls, method: Method) -> Self:
        return cls(**asdict(method))

    @property
    def method(self) -> Method:
        return Method(**self.model_dump())


class Rig(_Section):
    species: Annotated[str, _among("species", tuple(SPECIES))]
    device: DeviceSettings
    channels: tuple[RigChannel, ...] = ()
    subject: dict[str, str | float] = {}
    analysis: AnalysisSettings = AnalysisSettings()

    @model_validator(mode="after")
    def _fits(self) -> Self:
        names = [channel.name for channel in self.channels]
        if len(names) > MAX_CHANNELS:
            raise ValueError(f"channels: there are {len(names)}, and the limit is {MAX_CHANNELS}")
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"channels: two are named '{repeated[0]}'; rename one")
        if not names and not isinstance(self.device, ReplaySettings | SimulatorSettings):
            raise ValueError("channels: add a [[channels]] section for each value to record")
        if isinstance(self.device, SerialLinesSettings):
            _require_baud(self.device, self.channels)
        return self

    def as_toml(self) -> str:
        stored = self.model_dump(mode="json", exclude_none=True)
        stored["channels"] = [
            c.model_dump(exclude_unset=True, exclude_none=True) for c in self.channels
        ]
        return tomli_w.dumps({key: value for key, value in stored.items() if value})


def _require_baud(device: SerialLinesSettings, channels: tuple[RigChannel, ...]) -> None:
    positions = [c.input + 1 for c in channels if isinstance(c.input, int)]
    fields = max([len({c.input if c.input is not None else c.name for c in channels}), *positions])
    needed = (fields + device.counter) * _FEWEST_BYTES_A_FIELD * _BITS_A_BYTE * device.rate_hz
    if needed > device.baud:
        raise ValueError(
            f"device.baud: {device.baud} baud cannot carry {device.rate_hz:g} lines of {fields} "
            f"values a second, which need {needed:.0f} or more. Raise baud or lower rate_hz"
        )


def checked_rig(content: dict[str, Any], source: str = "The rig") -> Rig:
    try:
        return Rig.model_validate(content)
    except ValidationError as error:
        kind = content["device"].get("kind") if isinstance(content.get("device"), dict) else None
        complaint = explain_invalid(error).replace(f"device.{kind}.", "device.")
        raise WorkstationError(f"{source}: {complaint}.") from None


def load_rig(path: Path) -> Rig:
    """A replay's file is found relative to the rig file."""
    try:
        content = tomllib.loads(decoded(path.read_bytes()))
    except OSError as error:
        raise file_error("read", path, error) from error
    except tomllib.TOMLDecodeError as error:
        raise WorkstationError(f"{path} is not a valid rig file: {error}.") from None
    rig = checked_rig(content, str(path))
    if isinstance(rig.device, ReplaySettings):
        device = rig.device.model_copy(update={"file": path.resolve().parent / rig.device.file})
        return rig.model_copy(update={"device": device})
    return rig


def chosen_from(
    offered: list[Channel], wanted: tuple[RigChannel, ...]
) -> list[tuple[int, Channel]]:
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
        chosen.append((index, merged.sampled_at(source.rate_hz, source.start_s)))
    return chosen or list(enumerate(offered))
