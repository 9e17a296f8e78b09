"""Short local filters. Unlike running sums, they keep a NaN's harm to its neighbours."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import correlate1d, maximum_filter1d, minimum_filter1d

Signal = NDArray[np.float64]


def gaussian_reach(sigma: float) -> int:
    """How many samples to each side `gaussian` reads."""
    return max(round(3 * sigma), 1)


def gaussian(values: Signal, sigma: float) -> Signal:
    """Zero-phase smoothing over `sigma` samples; the end values are held."""
    return np.asarray(correlate1d(values, _bell(sigma), mode="nearest"), dtype=np.float64)


@lru_cache(maxsize=64)
def _bell(sigma: float) -> Signal:
    reach = gaussian_reach(sigma)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.asarray(weights / weights.sum())


def trailing_min(values: Signal, size: int) -> Signal:
    """The least of each sample and the `size - 1` before it. Takes no NaN."""
    return np.asarray(minimum_filter1d(values, size, origin=(size - 1) // 2, mode="nearest"))


def trailing_max(values: Signal, size: int) -> Signal:
    """The greatest of each sample and the `size - 1` before it. Takes no NaN."""
    return np.asarray(maximum_filter1d(values, size, origin=(size - 1) // 2, mode="nearest"))


def vertex(values: Signal, index: int) -> float:
    """Where between samples the extreme at `index` lies, by the parabola through its neighbours."""
    if not 0 < index < len(values) - 1:
        return float(index)
    before, here, after = values[index - 1 : index + 2].tolist()
    bend = before - 2 * here + after
    return float(index + max(min((before - after) / (2 * bend), 0.5), -0.5) if bend else index)
