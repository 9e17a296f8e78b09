"""The curves that take a cuff's oscillation to the artery's pulse."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np

from workstation.plugin_api import FloatArray
from workstation.plugin_api.cuffs import CuffReading, limb_volumes

Calibration = Literal["limb", "quadratic", "logarithmic"]
Curve = Callable[[FloatArray], FloatArray]
"""From a share of the oscillation to a share of the pulse, through (0, 0) and (1, 1)."""


def curve_for(
    calibration: Calibration, reading: CuffReading, shares: FloatArray, hold_mmhg: float
) -> Curve:
    """The limb's own law if it is known, or else a curve that gives `shares` the mean reading."""
    if calibration == "limb" and reading.law:
        return partial(
            _through_law,
            np.array(reading.law),
            reading.diastolic_mmhg - hold_mmhg,
            reading.pulse_mmhg,
        )
    # At a bend of 1 the quadratic would turn back within the pulse.
    bent, least = (_quadratic, -0.9) if calibration == "quadratic" else (_logarithmic, 0.01)
    bends = np.linspace(least, 0.9, 10)
    wanted = (reading.mean_mmhg - reading.diastolic_mmhg) / reading.pulse_mmhg
    means = [bent(bend, shares).mean() for bend in bends]
    return partial(bent, float(np.interp(-wanted, np.negative(means), bends)))


def _through_law(
    law: FloatArray, lowest_mmhg: float, pulse_mmhg: float, shares: FloatArray
) -> FloatArray:
    """`lowest_mmhg` is the transmural pressure in diastole. Past the pulse, it goes on straight."""
    parts = np.linspace(0, 1, 41)
    volumes = limb_volumes(law, lowest_mmhg + pulse_mmhg * parts)
    volumes = (volumes - volumes[0]) / (volumes[-1] - volumes[0])
    below, above = parts[1] / np.diff(volumes)[[0, -1]]
    beyond = below * np.minimum(shares, 0) + above * np.maximum(shares - 1, 0)
    return np.asarray(np.interp(shares, volumes, parts) + beyond)


def _quadratic(bend: float, shares: FloatArray) -> FloatArray:
    """It goes on straight where it would turn back."""
    within = np.clip(shares, 0, 1)
    slope = 1 + bend * (2 * within - 1)
    return np.asarray(within + bend * within * (within - 1) + slope * (shares - within))


def _logarithmic(bend: float, shares: FloatArray) -> FloatArray:
    """The inverse of an artery that saturates. It goes on straight where it would run away."""
    within, lost = np.minimum(shares, 1), -math.expm1(-3 * bend)
    beyond = lost / (1 - lost * within) * (shares - within)
    return np.asarray((beyond - np.log1p(-lost * within)) / (3 * bend))
