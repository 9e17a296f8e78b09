"""The cross relation of FIR paths, and their least-squares deconvolution."""

from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solveh_banded

from workstation.plugin_api import FloatArray


def cross_relation(signals: FloatArray, order: int) -> FloatArray:
    """P, such that P h = 0 for the true paths h: [X_2, -X_1], stacked over every pair of lines."""
    lags = sliding_window_view(signals, order, axis=1)[:, :, ::-1]
    pairs = list(combinations(range(len(signals)), 2))
    rows = np.zeros((lags.shape[1], len(pairs), len(signals), order))
    for place, (a, b) in enumerate(pairs):
        rows[:, place, a], rows[:, place, b] = lags[b], -lags[a]
    return rows.reshape(-1, len(signals) * order)


def deconvolver(paths: FloatArray, behind: int, ahead: int, ridge: float) -> FloatArray:
    """One row of (HᵀH)⁻¹ Hᵀ: each line's weights, oldest first, for one aortic sample.

    H covers the lines from `behind` samples before that one to `ahead` after it. HᵀH is banded,
    and the same row serves every sample, so deconvolution takes linear time.
    """
    order, count = paths.shape[1], behind + ahead + 1
    bands = np.zeros((order, count + order - 1))
    for lag in range(order):
        products = (paths[:, lag:] * paths[:, : order - lag]).sum(axis=0)
        bands[lag, : bands.shape[1] - lag] = np.convolve(products[::-1], np.ones(count))
    bands[0] += ridge * np.sum(paths**2)
    wanted = np.zeros(bands.shape[1])
    wanted[behind + order - 1] = 1
    row = solveh_banded(bands, wanted, lower=True)
    return np.array([np.convolve(row, path, "valid") for path in paths])
