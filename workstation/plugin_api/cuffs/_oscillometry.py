"""Systolic, mean and diastolic pressure from the deflation of a cuff."""

import numpy as np

from workstation.dsp.smooth import Signal
from workstation.plugin_api.cuffs._deflations import oscillations
from workstation.plugin_api.cuffs._limb_law import LimbFit, envelope, fit_limb

_WIDEST_SD_MMHG = 10.0
_MOST_MISFIT = 2.5
_LARGEST_AT_TOP, _LARGEST_AT_BOTTOM = 0.8, 0.95
"""Of the largest beat. The cuff's edges pulse even above systolic pressure."""
_UNEVEN = "the deflation's oscillations are too few or too uneven to read"


def deflation_reading(
    cuff: Signal, rate_hz: float, time_scale: float, shortest_beat_s: float
) -> LimbFit:
    """Read one deflation, or raise a `ValueError` that says why it cannot be read."""
    beats = oscillations(cuff, rate_hz, time_scale, shortest_beat_s)
    levels, sizes = envelope(beats)
    fit = fit_limb(beats)
    systolic, _, diastolic = fit.pressures_mmhg
    if levels.max() < systolic or sizes[levels.argmax()] > _LARGEST_AT_TOP * sizes.max():
        raise ValueError("the deflation began below systolic pressure")
    if levels.min() > diastolic or sizes[levels.argmin()] > _LARGEST_AT_BOTTOM * sizes.max():
        raise ValueError("the deflation ended above diastolic pressure")
    if fit.misfit > _MOST_MISFIT or not np.all(fit.deviations_mmhg < _WIDEST_SD_MMHG):
        raise ValueError(_UNEVEN)
    return fit
