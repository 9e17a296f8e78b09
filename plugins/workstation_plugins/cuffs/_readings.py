"""Each cuff's reading before a hold, and what the two together say of the aorta."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from workstation.plugin_api import CannotEstimate, Line, Species, Window
from workstation.plugin_api.cuffs import CuffReading, last_deflation, read_deflation

LONGEST_WAIT_S = 180.0
REACH_S = LONGEST_WAIT_S + 360
"""Back to the start of the slowest deflation."""
_SHAPE_ERROR_MMHG = 3.5
"""The systolic bar that the calibration and the tubes leave, even with true readings."""


def reading_before(window: Window, cuff: Line, hold: slice) -> CuffReading:
    """From the last deflation, if that ended no more than `LONGEST_WAIT_S` before the hold."""
    rate_hz, step = window.rate_hz, round(window.rate_hz)
    first = -round(window.start_s * rate_hz) % step  # so that every window finds the same samples
    earlier = cuff.samples[first : hold.start]
    span = last_deflation(earlier, rate_hz)
    if not span or len(earlier) - span.stop > LONGEST_WAIT_S * rate_hz:
        raise CannotEstimate(
            "no readings: deflate the cuffs slowly first, or set upper_mmhg and lower_mmhg"
        )
    found = _read(earlier[span].tobytes(), rate_hz, window.species)
    if isinstance(found, str):
        raise CannotEstimate(f"{cuff.name}: {found}")
    return found


@lru_cache(4)
def _read(samples: bytes, rate_hz: float, species: Species) -> CuffReading | str:
    """The reading, or why there is none. Each of a hold's models asks for the same one."""
    try:
        return read_deflation(np.frombuffer(samples), rate_hz, species)
    except ValueError as error:
        return str(error)


@dataclass(frozen=True)
class Consensus:
    """Healthy limbs at one height have one mean pressure, so each reading checks the other."""

    weights: tuple[float, ...]
    """Of each limb's mean in the aorta's."""
    systolic_error_mmhg: float
    warning: str


def consensus_of(readings: Sequence[CuffReading]) -> Consensus:
    means = np.array([x.mean_mmhg for x in readings])
    errors = np.maximum([x.errors_mmhg for x in readings], 0.1)
    weights, warning, gap_mmhg = errors[:, 1] ** -2, "", float(np.ptp(means))
    if gap_mmhg > 1.5 * np.hypot(*errors[:, 1]):  # a narrowed artery only ever reads low
        weights = np.asarray(means == means.max(), np.float64)
        warning = f"experimental; the cuffs' means differ by {gap_mmhg:.0f} mmHg, check both"
    weights /= weights.sum()
    # One subject's limbs share their law, and so their errors do not average out.
    error_mmhg = math.hypot(weights @ errors[:, 0], _SHAPE_ERROR_MMHG, gap_mmhg / 2)
    return Consensus(tuple(weights.tolist()), error_mmhg, warning)
