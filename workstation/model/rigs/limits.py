"""The lowest and highest values that raise no alarm, and those that are offered for a species."""

from typing import Annotated

from pydantic import AfterValidator, Field

from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.rigs.channels import Section

Bounds = tuple[float, float]
"""Low and high."""


def _in_order(limits: Bounds) -> Bounds:
    if limits[0] >= limits[1]:
        raise ValueError("the low limit must come first, and be below the high one")
    return limits


Limits = Annotated[Bounds, AfterValidator(_in_order)]


class AlarmLimits(Section):
    """The lowest and highest that raise no alarm: of the aortic beats, and of any channel."""

    systolic_mmhg: Limits | None = None
    diastolic_mmhg: Limits | None = None
    mean_mmhg: Limits | None = None
    rate_bpm: Limits | None = None
    channels: dict[str, dict[str, Limits]] = Field(default_factory=dict)
    """By the name of a measured table, and then of its column."""

    def by_table(self) -> dict[str, dict[str, Bounds]]:
        """Those that are set, by the name of their output."""
        aortic = {name: pair for name, pair in self if pair and name != "channels"}
        every = {AORTIC_ESTIMATE: aortic, **self.channels}
        return {table: limits for table, limits in every.items() if limits}


USUAL_LIMITS = {
    "swine": AlarmLimits(mean_mmhg=(50, 130), rate_bpm=(45, 180)),
    "dog": AlarmLimits(mean_mmhg=(55, 140), rate_bpm=(50, 190)),
    "sheep": AlarmLimits(mean_mmhg=(50, 130), rate_bpm=(45, 170)),
    "rabbit": AlarmLimits(mean_mmhg=(45, 120), rate_bpm=(130, 340)),
    "rat": AlarmLimits(mean_mmhg=(60, 160), rate_bpm=(220, 520)),
    "mouse": AlarmLimits(mean_mmhg=(55, 140), rate_bpm=(300, 750)),
    "human": AlarmLimits(mean_mmhg=(60, 130), rate_bpm=(40, 140)),
}
"""Round figures, well outside an anaesthetised adult's rest. They are a start, and no standard."""
