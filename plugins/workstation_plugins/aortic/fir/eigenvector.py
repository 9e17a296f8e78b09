"""Blind identification by the least eigenvector of the cross relation."""

import math

import numpy as np

from workstation.plugin_api import FloatArray, Window
from workstation_plugins.aortic._filters import LineFilters, line_means
from workstation_plugins.aortic.fir._fir import cross_relation
from workstation_plugins.aortic.fir._fir_estimator import FirEstimator, departure_penalty

_LONGEST_ORDER = 15


class Eigenvector(FirEstimator):
    name = "eigenvector"
    title = "Blind filter, eigenvector"
    version = "1"
    description = "FIR paths from the least eigenvector of the lines' cross relation"
    citation = "Swamy et al. 2007, doi:10.1152/ajpheart.01159.2006"
    paper_rate_hz, paper_window_s = 50.0, 60.0

    def published_paths(self, signals: FloatArray) -> FloatArray:
        return _least_eigenvector(signals, self.parameters.order or _order_of(signals))

    def held_paths(self, gram: FloatArray, usual: FloatArray) -> FloatArray:
        return np.linalg.eigh(gram + departure_penalty(usual))[1][:, 0].reshape(usual.shape)

    def _as_published(self, window: Window, signals: FloatArray) -> LineFilters:
        """The rule's order is lowered until systolic pressure is no higher than the limbs'."""
        paths = self.published_paths(signals)
        limit_mmhg = np.mean([_systolic_mmhg(line.samples, window) for line in window.lines])
        while True:
            model, order = self._deconvolved(window, paths), paths.shape[1]
            estimate = self.reconstruct(window, model)[model.lookahead : -model.lookahead]
            if (
                self.parameters.order
                or order == 1
                or _systolic_mmhg(estimate, window) <= limit_mmhg
            ):
                return model
            paths = _least_eigenvector(signals, order - 1)

    def _published_mean_mmhg(self, window: Window) -> float:
        return float(line_means(window)[0])


def _least_eigenvector(signals: FloatArray, order: int) -> FloatArray:
    rows = cross_relation(signals, order)
    return np.asarray(np.linalg.svd(rows, full_matrices=False)[2][-1]).reshape(-1, order)


def _order_of(signals: FloatArray) -> int:
    """The means are left in, as printed. They swamp the other eigenvalues, so it is often 1."""
    eigenvalues = np.linalg.svd(cross_relation(signals, _LONGEST_ORDER), compute_uv=False) ** 2
    return math.ceil(int(np.sum(eigenvalues >= 0.05 * eigenvalues[0])) / len(signals))


def _systolic_mmhg(pressure: FloatArray, window: Window) -> float:
    beats = max(int(len(pressure) / (window.beat_s * window.rate_hz)), 1)
    return float(np.mean([part.max(initial=0) for part in np.array_split(pressure, beats)]))
