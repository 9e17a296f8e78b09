"""How the user has arranged the window. A rig and a session each keep one."""

from contextlib import suppress
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

LEAST_HEIGHT, MOST_HEIGHT = 0.2, 10.0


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
    over: str = ""
    """The lane in which it is drawn; empty for one of its own."""

    @field_validator("limits")
    @classmethod
    def _rise(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits and limits[0] >= limits[1]:
            raise ValueError("the low limit must come first, and be below the high one")
        return limits


class ChartLayout(BaseModel):
    """Numbers are named "TABLE:COLUMN", and the aortic beats are the table with no name.

    A lane has its channel's name, or is ":aortic" or ":stroke".
    """

    model_config = ConfigDict(allow_inf_nan=False)

    tiles: list[str] | None = None
    """The large readouts; None for the usual ones. "TABLE:" is a channel's main numbers."""
    trends: list[str] | None = None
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
