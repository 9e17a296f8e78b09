"""Short local filters. Unlike running sums, they keep a NaN's harm to its neighbours.

They run many times a beat on a few hundred samples, where the libraries' handling of arguments
costs more than the arithmetic. Hence the ready-made outputs, and the two small stand-ins.
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float64]


@cache
def _filters() -> Any:
    """Loaded on first use: it takes a third of a second, and the window opens without it."""
    import scipy.ndimage

    return scipy.ndimage


def gaussian_reach(sigma: float) -> int:
    """How many samples to each side `gaussian` reads."""
    return max(round(3 * sigma), 1)


def gaussian(values: Signal, sigma: float) -> Signal:
    """Zero-phase smoothing of each row over `sigma` samples; the end values are held."""
    _filters().correlate1d(
        values, _bell(sigma), output=(result := np.empty(values.shape)), mode="nearest"
    )
    return result


@lru_cache(maxsize=64)
def _bell(sigma: float) -> Signal:
    reach = gaussian_reach(sigma)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.asarray(weights / weights.sum())


def trailing_min(values: Signal, size: int) -> Signal:
    """The least of each sample and the `size - 1` before it. Takes no NaN."""
    result = np.empty(values.shape)
    _filters().minimum_filter1d(values, size, output=result, origin=(size - 1) // 2, mode="nearest")
    return result


def trailing_max(values: Signal, size: int) -> Signal:
    """The greatest of each sample and the `size - 1` before it. Takes no NaN."""
    result = np.empty(values.shape)
    _filters().maximum_filter1d(values, size, output=result, origin=(size - 1) // 2, mode="nearest")
    return result


def centred_max(values: Signal, size: int) -> Signal:
    """The greatest of the `size` samples around each. Takes no NaN."""
    return np.asarray(_filters().maximum_filter1d(values, size))


def gradient(values: Signal) -> Signal:
    """Differentiate two or more samples along the first axis, as numpy does."""
    result = np.empty(values.shape)
    result[1:-1] = 0.5 * (values[2:] - values[:-2])
    result[0], result[-1] = values[1] - values[0], values[-1] - values[-2]
    return result


def median(values: Sequence[float] | Signal) -> float:
    """The median of one or more values with no NaN; quicker than numpy's on a few."""
    ranked = sorted(values.tolist() if isinstance(values, np.ndarray) else values)
    return (ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2]) / 2


def vertex(values: Signal, index: int) -> float:
    """Where between samples the extreme at `index` lies, by the parabola through its neighbours."""
    if not 0 < index < len(values) - 1:
        return float(index)
    before, here, after = values[index - 1 : index + 2].tolist()
    bend = before - 2 * here + after
    return float(index + max(min((before - after) / (2 * bend), 0.5), -0.5) if bend else index)
