"""Blind identification by a Kalman filter whose measurement is the cross relation."""

from collections import deque
from collections.abc import Iterator

import numpy as np
from pydantic import Field

from workstation.plugin_api import FloatArray
from workstation_plugins.aortic.fir._fir import cross_relation
from workstation_plugins.aortic.fir._fir_estimator import FirEstimator, FirParameters

LIU = "Liu et al., on aortic pressure from two peripheral lines by a simplified Kalman filter"
PAPER_ORDER = 20


class KalmanParameters(FirParameters):
    noise_variance: float = Field(
        default=1.0,
        ge=1e-9,
        le=1e6,
        title="Noise variance",
        description="If published: 1 for noisy signal, 1e-7 for signal with no noise",
    )
    steps: int = Field(
        default=200, ge=1, le=5000, title="Steps", description="If published: the samples to use"
    )


class Kalman(FirEstimator):
    name = "kalman"
    title = "Blind filter, Kalman"
    version = "1"
    description = "FIR paths from a Kalman filter on the lines' cross relation"
    citation = LIU
    paper_rate_hz, paper_window_s = 100.0, 6.0
    parameters: KalmanParameters = KalmanParameters()

    def published_paths(self, signals: FloatArray) -> FloatArray:
        order, pairs = self.parameters.order or PAPER_ORDER, len(signals) * (len(signals) - 1) // 2
        rows = cross_relation(signals, order)[-self.parameters.steps * pairs :]
        steps = iterates(rows, len(signals), self.parameters.noise_variance)
        return deque(steps, maxlen=1)[0]

    def held_paths(self, gram: FloatArray, usual: FloatArray) -> FloatArray:
        """Run all the filter's steps at once.

        With no process noise, every step together is h = (I + K₀ PᵀP / q)⁻¹ h₀.
        """
        paths = np.linalg.solve(np.eye(len(gram)) + gram, usual.ravel())
        return np.asarray(paths, np.float64).reshape(usual.shape)


def iterates(rows: FloatArray, lines: int, noise_variance: float) -> Iterator[FloatArray]:
    """The paths after each row. The paper states no start: it is K = I and an impulse a path."""
    paths = np.tile(np.eye(1, rows.shape[1] // lines)[0], lines)
    covariance = np.eye(len(paths))
    for row in rows:
        spread = covariance @ row
        gain = spread / (row @ spread + noise_variance)
        paths = paths - gain * (row @ paths)
        paths /= np.linalg.norm(paths)
        covariance -= np.outer(gain, spread)
        yield paths.reshape(lines, -1)
