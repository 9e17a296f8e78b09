"""Finds where a fluid-filled line was flushed, whatever its site."""

import math

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.runs import true_runs
from workstation.dsp.smooth import trailing_max, trailing_min
from workstation.model.arrays import FloatArray
from workstation.model.channel import ARTERIAL_SITES
from workstation.model.species import Species

FLUSH = "flush"

# For each site: a steady pressure above the first, or any above the second, is a flush.
_LIMITS_MMHG = {
    **dict.fromkeys(ARTERIAL_SITES, (180.0, 285.0)),
    "lv": (220.0, 330.0),
    "rv": (150.0, 250.0),
    "pulmonary": (130.0, 250.0),
    "venous": (130.0, 250.0),
}
_PLATEAU_S, _PLATEAU_SWING_MMHG = 0.3, 8.0
_LEAD_S = 0.1


def flushed(
    pressure_mmhg: FloatArray, rate_hz: float, site: str, species: Species
) -> NDArray[np.bool_]:
    """True from just before each flush until the line has stopped ringing. Takes no NaN."""
    found = np.zeros(len(pressure_mmhg), bool)
    steady_mmhg, highest_mmhg = _LIMITS_MMHG.get(site, (math.inf, math.inf))
    if not pressure_mmhg.max() > steady_mmhg:
        return found
    plateau = max(round(_PLATEAU_S * rate_hz), 2)
    top, bottom = trailing_max(pressure_mmhg, plateau), trailing_min(pressure_mmhg, plateau)
    is_flush = (bottom > steady_mmhg) & (top - bottom < _PLATEAU_SWING_MMHG)
    is_flush[: plateau - 1] = False
    ringing = round(max(0.45 * species.time_scale, 0.25) * rate_hz)
    for flags, lead in ((is_flush, plateau), (pressure_mmhg > highest_mmhg, 0)):
        for start, stop in true_runs(flags):
            found[max(start - lead - round(_LEAD_S * rate_hz), 0) : stop + ringing] = True
    return found
