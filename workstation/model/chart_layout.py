"""How the user has arranged the window. A rig and a session each keep one."""

from pydantic import BaseModel, ConfigDict


class ChartLayout(BaseModel):
    """Numbers are named "TABLE:COLUMN", and the aortic beats are the table with no name."""

    model_config = ConfigDict(allow_inf_nan=False)

    tiles: list[str] | None = None
    """The large readouts; None for the usual ones. "TABLE:" is a channel's main numbers."""
    trends: list[str] | None = None
