"""A recorded signal: where it was measured, in what unit, and when each sample lies."""

from dataclasses import dataclass

from workstation.model.arrays import FloatArray
from workstation.model.errors import unknown

PERIPHERAL_SITES = ("radial", "brachial", "carotid", "femoral", "peripheral")
REFERENCE_SITES = ("aortic", "flow")
SITES = (*PERIPHERAL_SITES, *REFERENCE_SITES, "cuff-upper", "cuff-lower", "excitation")

MAX_CHANNELS = 64
MAX_RATE_HZ = 100_000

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

    @property
    def mmhg_per_unit(self) -> float | None:
        """None if the unit is not one of pressure."""
        return _MMHG_PER_UNIT.get(self.unit.replace(" ", "").casefold())

    def calibrate(self, raw: FloatArray) -> FloatArray:
        return self.gain * raw + self.offset


def checked_site(site: str) -> str:
    if site not in SITES:
        raise unknown("site", site, SITES)
    return site
