"""Systolic, mean and diastolic pressure from the deflation of a cuff."""

import numpy as np

from workstation.dsp.smooth import Signal
from workstation.model.rigs.cuff import CuffReading
from workstation.model.species import Species
from workstation.plugin_api.cuffs._deflations import oscillations
from workstation.plugin_api.cuffs._limb_law import LimbFit, envelope, fit_limb

_WIDEST_SD_MMHG = 10.0
_MOST_MISFIT = 2.5
_LARGEST_AT_TOP, _LARGEST_AT_BOTTOM = 0.8, 0.95
"""Of the largest beat. The cuff's edges pulse even above systolic pressure."""
_UNEVEN = "the deflation's oscillations are too few or too uneven to read"


def read_deflation(cuff_mmhg: Signal, rate_hz: float, species: Species) -> CuffReading:
    """Read the pressures from one deflation, or raise a `ValueError` that says why not."""
    fit = deflation_reading(cuff_mmhg, rate_hz, species.time_scale, species.shortest_beat_s)
    return CuffReading.fitted(fit.pressures_mmhg, fit.deviations_mmhg, fit.law)


def deflation_reading(
    cuff: Signal, rate_hz: float, time_scale: float, shortest_beat_s: float
) -> LimbFit:
    """Fit the limb to one deflation, and refuse a fit that cannot be trusted."""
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
