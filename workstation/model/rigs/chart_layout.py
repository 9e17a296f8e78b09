"""How the user has arranged the window. A rig and a session each keep one."""

from contextlib import suppress
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    field_validator,
)

from workstation.model.results.beat_heading import AORTIC_ESTIMATE

LEAST_HEIGHT = 0.2
MOST_HEIGHT = 10.0


def _from_file(key: str) -> str:
    return AORTIC_ESTIMATE + key if key.rfind(":") == 0 else key


def _for_file(key: str) -> str:
    table, _, column = key.rpartition(":")
    return f":{column}" if table == AORTIC_ESTIMATE else key


NumberKey = Annotated[str, AfterValidator(_from_file), PlainSerializer(_for_file)]
"""Such as "lv:systolic_mmhg". In a file, the aortic beats are the table with no name."""


class LaneLayout(BaseModel):
    """One lane of the chart, as the user has set it."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    limits: tuple[float, float] | None = None
    unit: str = ""
    """Of `limits`, which do not hold for a lane that is in another."""
    height: float = Field(default=1, ge=LEAST_HEIGHT, le=MOST_HEIGHT)
    """As a multiple of its usual height."""
    colour: str = Field(default="", pattern="^(#[0-9a-fA-F]{6})?$")
    hidden: bool = False
    marks: bool | None = None
    """Whether its cycles' marks and flaws are drawn. With None they are, but only in review."""
    over: str = ""
    """The lane in which it is drawn; empty for one of its own."""

    @field_validator("limits")
    @classmethod
    def _rise(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits and limits[0] >= limits[1]:
            raise ValueError("the low limit must come first, and be below the high one")
        return limits


class ChartLayout(BaseModel):
    """How a chart is arranged. A lane has its channel's name, or is ":aortic" or ":stroke"."""

    model_config = ConfigDict(allow_inf_nan=False)

    tiles: list[NumberKey] | None = None
    """The large readouts; None for the usual ones. "TABLE:" is a channel's main numbers."""
    trends: list[NumberKey] | None = None
    order: list[str] = Field(default_factory=list)
    lanes: dict[str, LaneLayout] = Field(default_factory=dict)
    time_of_day: bool = False
    """Whether the axis shows it, in place of the time since the start."""

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read a stored layout. One that cannot be read is no reason to refuse its session."""
        with suppress(ValidationError):
            return cls.model_validate_json(text)
        return cls()

    def as_json(self) -> str:
        return self.model_dump_json(exclude_defaults=True)
