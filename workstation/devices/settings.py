"""The [device] section of a rig, for each kind of device. The set-up form is made from these."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from workstation.model.channel import MAX_RATE_HZ

RateHz = Annotated[float, Field(gt=0, le=MAX_RATE_HZ, title="Samples a second")]
Speed = Annotated[float, Field(gt=0, le=10_000, description="1 is true speed")]
Terminal = Literal["differential", "rse", "nrse", "pseudo-differential"]
_CUFFS: dict[str, Any] = {"group": "It drives cuffs (experimental)"}


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class SerialLinesSettings(Section):
    kind: Literal["serial-lines"] = "serial-lines"
    port: str = Field(min_length=1, description="Such as COM3, or a URL such as socket://host:23")
    baud: int = Field(default=115200, gt=0, lt=2**31)
    rate_hz: RateHz
    counter: bool = Field(default=False, description="Each line starts with a sample count")
    values: Literal["calibrated", "raw"] = Field(
        default="calibrated",
        title="It sends",
        json_schema_extra={
            "must_choose": True,
            "titles": {"calibrated": "mmHg", "raw": "Volts or counts"},
        },
        description="Volts or counts must be calibrated before they mean anything",
    )


class DataqSettings(Section):
    kind: Literal["dataq"] = "dataq"
    port: str = Field(default="", description="Leave it empty if only one is plugged in")
    rate_hz: RateHz = Field(default=1000, description="The nearest that it can do is used")


class NidaqSettings(Section):
    kind: Literal["nidaq"] = "nidaq"
    name: str = Field(default="", description="As in NI MAX, such as Dev1")
    rate_hz: RateHz = Field(default=1000, description="The nearest that it can do is used")
    terminal: Terminal = Field(default="differential", description="How the inputs are wired")
    range_v: float = Field(default=10, gt=0, title="Range (±V)")
    excitation_v: float = Field(
        default=2.5, gt=0, title="Excitation (V)", description="For bridges"
    )
    bridge_ohms: float = Field(default=350, gt=0, title="Bridge (Ω)", description="For bridges")
    cuff_outputs: str = Field(
        default="",
        pattern=r"^(\s*(\w+/)?ao\d+\s*,\s*(\w+/)?ao\d+\s*)?$",
        description="For the upper and the lower cuff, such as ao0, ao1",
        json_schema_extra=_CUFFS,
    )
    cuff_mmhg_per_v: float = Field(
        default=50,
        ge=25,
        title="Cuffs (mmHg/V)",
        description="Of their regulators",
        json_schema_extra=_CUFFS,
    )
    cuff_vent_v: float = Field(
        default=0,
        ge=-10,
        le=5,
        title="Cuffs vent at (V)",
        description="The command for no pressure",
        json_schema_extra=_CUFFS,
    )

    def input_name(self, given: int | str | None, position: int) -> str:
        """NI's name for a channel's input, which may be 0, "ai0", "Dev1/ai0" or left out."""
        short = given if isinstance(given, str) else f"ai{position if given is None else given}"
        return short.lstrip("/") if "/" in short else f"{self.name}/{short}"


class ReplaySettings(Section):
    kind: Literal["replay"] = "replay"
    file: Path = Field(json_schema_extra={"format": "file-path"})
    speed: Speed = 1.0
    rate_hz: RateHz | None = Field(
        default=None, title="Samples a second", description="For a table with no time column"
    )


class SimulatorSettings(Section):
    kind: Literal["simulator"] = "simulator"
    seed: int = Field(default=0, ge=0, description="Each is another individual")
    speed: Speed = 1.0
    cuffs: bool = Field(default=False, description="A cuff on each of two limbs")


_Any = SerialLinesSettings | NidaqSettings | DataqSettings | ReplaySettings | SimulatorSettings
DeviceSettings = Annotated[_Any, Field(discriminator="kind")]
DEVICE_KINDS: dict[str, Any] = {kind.model_fields["kind"].default: kind for kind in _Any.__args__}
