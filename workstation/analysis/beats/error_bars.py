"""Turns the errors that the valve network expects of itself into bars that hold nine in ten.

The factors were set on the demo's simulator and on a second one. The network saw neither.
"""

import numpy as np

from workstation.analysis.valve.reader import Valve
from workstation.dsp.spans import Indices, Spans, sums_between
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray

_SHAPE_FACTOR, _MEAN_FACTOR, _DISAGREEMENT_FACTOR = 1.65, 1.3, 1.0
_EJECTION_FACTOR, _LEAST_EJECTION_SHARE = 1.0, 0.025


class ErrorBars:
    """Of some beats, each from its sample in `starts` to that in `stops`."""

    def __init__(self, valve: Valve, starts: Indices, stops: Indices) -> None:
        self._valve, self._reach = valve, (int(starts.min()), int(stops.max()))
        self._starts, self._stops = starts - self._reach[0], stops - self._reach[0]
        self.shape_mmhg = _SHAPE_FACTOR * self._means(valve.systolic_error)
        """The part of the systolic bar that is the network's doubt in the pulse's shape."""

    def systolic_mmhg(self, systolic_mmhg: FloatArray) -> FloatArray:
        """Join the doubts in the pulse's shape and in the mean with the estimator's own gap."""
        read = np.fmax(self._valve.pressure.read(*self._reach), -np.inf)
        peaks_mmhg = Spans(self._starts, self._stops, len(read)).max(read)
        gaps_mmhg = np.where(peaks_mmhg > -np.inf, systolic_mmhg - peaks_mmhg, np.nan)
        of_mean_mmhg = _MEAN_FACTOR * self._means(self._valve.mean_error)
        return np.hypot(np.hypot(self.shape_mmhg, of_mean_mmhg), _DISAGREEMENT_FACTOR * gaps_mmhg)

    def ejection_s(self, ejection_s: FloatArray) -> FloatArray:
        shares = _EJECTION_FACTOR * self._means(self._valve.ejection_error)
        return np.hypot(shares, _LEAST_EJECTION_SHARE) * ejection_s

    def _means(self, errors: Tape) -> FloatArray:
        """The geometric mean, as in training, of those that are known."""
        is_known = (values := errors.read(*self._reach)) > 0
        logs = np.log(np.where(is_known, values, 1))
        totals, counts = (sums_between(x, self._starts, self._stops) for x in (logs, is_known))
        return np.asarray(np.exp(totals / np.where(counts > 0, counts, np.nan)))
