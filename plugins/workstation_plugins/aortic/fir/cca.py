"""Blind identification by canonical correlation: the filters that make the lines most alike."""

import numpy as np
from scipy.linalg import eigh

from workstation.plugin_api import FloatArray
from workstation_plugins.aortic.fir._fir import cross_relation
from workstation_plugins.aortic.fir._fir_estimator import FirEstimator, departure_penalty
from workstation_plugins.aortic.fir.kalman import LIU, PAPER_ORDER


class Cca(FirEstimator):
    """Minimises |X_1 h_2 - X_2 h_1|² with |X_1 h_2|² + |X_2 h_1|² = 1."""

    name = "cca"
    title = "Blind filter, canonical correlation"
    version = "1"
    description = "FIR paths from the canonical correlation of the lines"
    citation = f"The comparison in {LIU}"
    paper_rate_hz, paper_window_s = 100.0, 6.0

    def published_paths(self, signals: FloatArray) -> FloatArray:
        order = self.parameters.order or PAPER_ORDER
        rows = cross_relation(signals, order)
        gram = rows.T @ rows
        return _least(
            gram, _powers(gram, order) + 1e-14 * np.trace(gram) * np.eye(len(gram)), order
        )

    def held_paths(self, gram: FloatArray, usual: FloatArray) -> FloatArray:
        order = usual.shape[1]
        powers = _powers(gram, order)
        # Alone, the constraint would reward paths that ring at the heart's rate.
        size = powers / np.trace(powers) + np.eye(len(gram))
        return _least(gram + departure_penalty(usual), size, order)


def _powers(gram: FloatArray, order: int) -> FloatArray:
    """The blocks on the diagonal of PᵀP, which give the filtered lines' own energy."""
    return np.asarray(gram * np.kron(np.eye(len(gram) // order), np.ones((order, order))))


def _least(cost: FloatArray, size: FloatArray, order: int) -> FloatArray:
    return np.asarray(eigh(cost, size, subset_by_index=(0, 0))[1], np.float64).reshape(-1, order)
