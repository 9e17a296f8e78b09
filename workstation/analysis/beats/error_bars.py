"""Turns the errors that the valve network expects of itself into bars that hold nine in ten.

The factors were set on the demo's simulator and on a second one. The network saw neither.
"""

import math

import numpy as np

from workstation.analysis.valve.reader import Valve
from workstation.dsp.tape import Tape

_SHAPE_FACTOR, _MEAN_FACTOR, _DISAGREEMENT_FACTOR = 1.65, 1.3, 1.0
_EJECTION_FACTOR, _LEAST_EJECTION_SHARE = 1.0, 0.025


def systolic_error_mmhg(valve: Valve, start: int, stop: int, systolic_mmhg: float) -> float:
    """Join the doubts in the pulse's shape and in the mean with the estimator's own gap."""
    read_mmhg = float(np.fmax.reduce(valve.pressure.read(start, stop)))
    return math.hypot(
        shape_error_mmhg(valve, start, stop),
        _MEAN_FACTOR * _mean(valve.mean_error, start, stop),
        _DISAGREEMENT_FACTOR * (systolic_mmhg - read_mmhg),
    )


def shape_error_mmhg(valve: Valve, start: int, stop: int) -> float:
    """The part of the systolic bar that is the network's doubt in the pulse's shape."""
    return _SHAPE_FACTOR * _mean(valve.systolic_error, start, stop)


def ejection_error_s(valve: Valve, start: int, stop: int, ejection_s: float) -> float:
    share = _EJECTION_FACTOR * _mean(valve.ejection_error, start, stop)
    return math.hypot(share, _LEAST_EJECTION_SHARE) * ejection_s


def _mean(errors: Tape, start: int, stop: int) -> float:
    """The geometric mean, as in training, of those that are known."""
    known = (values := errors.read(start, stop))[values > 0]
    return math.exp(np.log(known).mean()) if len(known) else math.nan
