"""A recorded signal: where it was measured, in what unit, and when each sample lies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import count

from workstation.model.arrays import FloatArray

PERIPHERAL_SITES = ("radial", "brachial", "carotid", "femoral", "peripheral")
REFERENCE_SITES = ("aortic", "flow")
ARTERIAL_SITES = (*PERIPHERAL_SITES, "aortic")
BLIND_SITES = (*PERIPHERAL_SITES, "cuff-upper", "cuff-lower", "excitation")
"""All that a blind estimator may be given."""
SITES = (
    *(*PERIPHERAL_SITES, *REFERENCE_SITES),
    *("lv", "rv", "pulmonary", "venous", "ecg", "airway"),
    *("cuff-upper", "cuff-lower", "excitation"),
)
"""The built-in ones. A measure may add its own."""

MAX_CHANNELS = 64
MAX_RATE_HZ = 100_000
MAX_DISTANCE_CM = 300

_ML_S_PER_UNIT = {"ml/s": 1.0, "ml/min": 1 / 60, "l/s": 1000.0, "l/min": 1000 / 60}
_MMHG_PER_UNIT = {"mmhg": 1.0, "torr": 1.0, "kpa": 7.500616, "pa": 0.007500616, "cmh2o": 0.735559}


@dataclass(frozen=True, kw_only=True)
class Channel:
    """Sample `i` lies at `start_s + i / rate_hz`; its value is `gain * raw + offset`, in `unit`."""

    name: str
    unit: str
    rate_hz: float
    site: str = ""
    start_s: float = 0.0
    gain: float = 1.0
    offset: float = 0.0
    distance_cm: float | None = None
    """Along the arteries from the aortic valve."""
    raw_unit: str = ""
    """Set only while it has no calibration: its values are then in this unit, and not in `unit`."""
    label: str = ""
    """The source's own name for it, where that was another's too and `name` had to differ."""
    clock: int = 0
    """Channels from different devices have different numbers."""
    recipe: str = ""
    """How a calculated channel is made, in words; empty for a recorded one."""

    @property
    def mmhg_per_unit(self) -> float | None:
        """The factor from its unit to mmHg; None if the unit is not one of pressure."""
        return _MMHG_PER_UNIT.get(self.unit.replace(" ", "").casefold())

    @property
    def ml_s_per_unit(self) -> float | None:
        """The factor from its unit to mL/s; None if the unit is not one of flow."""
        return _ML_S_PER_UNIT.get(self.unit.replace(" ", "").casefold().replace("sec", "s"))

    def index_at(self, time_s: float) -> int:
        """The first sample at or after `time_s`."""
        return math.ceil(min(max((time_s - self.start_s) * self.rate_hz - 1e-6, 0), 2.0**62))

    def calibrate(self, raw: FloatArray) -> FloatArray:
        return self.gain * raw + self.offset


def uniquely_named(channels: Sequence[Channel]) -> list[Channel]:
    """The second of a name becomes "NAME 2", and so on."""
    taken, seen, named = {channel.name for channel in channels}, set(), []
    for channel in channels:
        if channel.name in seen:
            name = next(x for number in count(2) if (x := f"{channel.name} {number}") not in taken)
            channel = replace(channel, name=name, label=channel.name)
        taken.add(channel.name)
        seen.add(channel.name)
        named.append(channel)
    return named
