"""A channel as a rig states it."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from workstation.model.channel import MAX_DISTANCE_CM, SITES, Channel

Terminal = Literal["differential", "rse", "nrse", "pseudo-differential"]
WIRING_KEYS = ("bridge", "terminal", "range_v")
_USUAL_MMHG_PER_V_V = 1 / 5e-6  # the sensitivity of disposable blood pressure transducers


def _as_known(site: str) -> str:
    return plain if (plain := site.strip().lower()) in SITES else site


class Section(BaseModel):
    """A part of a rig file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class RigChannel(Section):
    """One [[channels]] section of a rig."""

    name: str = Field(min_length=1)
    site: Annotated[str, AfterValidator(_as_known)] = ""
    input: int | str | None = None
    """A position from 0, or a name. Left out, it is the channel's own name or position."""
    device: Literal[1, 2] = 1
    unit: str = "mmHg"
    gain: float = 1.0
    offset: float = 0.0
    distance_cm: float | None = Field(default=None, ge=0, le=MAX_DISTANCE_CM)
    terminal: Terminal | None = None
    range_v: float | None = Field(default=None, gt=0)
    bridge: bool = False
    """These three are for an NI input. The first two replace the device's own."""
    calibrated: AwareDatetime | None = None
    zeroed: AwareDatetime | None = None
    """When the window last set its gain, and its offset."""

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.gain == 0:
            raise ValueError("gain must not be 0")
        if isinstance(self.input, int) and self.input < 0:
            raise ValueError("input counts from 0")
        return self


def sampled(
    stated: RigChannel, rate_hz: float, start_s: float = 0.0, raw_unit: str = ""
) -> Channel:
    """Make the channel that is recorded. Values in `raw_unit` mean nothing until it has a gain."""
    own = stated.model_dump(include={"name", "site", "unit", "gain", "offset", "distance_cm"})
    channel = Channel(**own, rate_hz=rate_hz, start_s=start_s)
    raw_unit = "V/V" if stated.bridge else raw_unit
    is_wanted_raw = stated.unit in (raw_unit, "V/V" if stated.bridge else "V")
    if not raw_unit or is_wanted_raw or "gain" in stated.model_fields_set:
        return channel
    if stated.bridge and channel.mmhg_per_unit:
        return replace(channel, gain=_USUAL_MMHG_PER_V_V / channel.mmhg_per_unit)
    return replace(channel, raw_unit=raw_unit)
