"""The [device] section of a rig for an NI card."""

from typing import Any

from pydantic import Field

from workstation.model.rigs.channels import Terminal
from workstation.plugin_api.devices import DeviceSettings, RateHz

_CUFFS: dict[str, Any] = {"group": "It drives cuffs (experimental)"}


class NidaqSettings(DeviceSettings):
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
