"""How raw values become pressures, and how that changed during a recording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.table import column

CALIBRATION_EVENT = "calibration"
ZEROED = "Zeroed"
"""The start of the text of a step that leaves the gain as it was."""


@dataclass(frozen=True, kw_only=True)
class Calibration:
    time_s: float = column("s", "It holds from here until this channel's next")
    channel: str = column("", "The channel's name", "")
    gain: float = column("", "value = gain * raw + offset", 1.0)
    offset: float = column("", "In the channel's unit", 0.0)
    text: str = column("", "Where it came from", "")


def calibrated(
    raw: FloatArray, start: int, channel: Channel, history: Sequence[Calibration]
) -> FloatArray:
    """Calibrate `raw`, which begins at sample `start`, by the channel's gain and `history`."""
    values = channel.calibrate(raw)
    for step in history:
        if step.channel == channel.name:
            first = math.ceil((step.time_s - channel.start_s) * channel.rate_hz - 1e-6) - start
            values[max(first, 0) :] = step.gain * raw[max(first, 0) :] + step.offset
    return values
