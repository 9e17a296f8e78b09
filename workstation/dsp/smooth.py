"""Short local filters. Unlike running sums, they keep a NaN's harm to its neighbours.

They are written in numpy, since importing scipy's would add a third of a second to every process.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float64]


def gaussian_reach(sigma: float) -> int:
    """How many samples to each side `gaussian` reads."""
    return max(round(3 * sigma), 1)


def gaussian(values: Signal, sigma: float) -> Signal:
    """Zero-phase smoothing of each row over `sigma` samples; the end values are held."""
    reach = gaussian_reach(sigma)
    if not values.size:
        return np.empty(values.shape)
    held = _held(values, reach, reach)  # never shorter than the bell
    smooth = np.convolve(held.ravel(), _bell(sigma), "same").reshape(held.shape)
    return smooth[..., reach:-reach]


def _held(values: Signal, before: int, after: int) -> Signal:
    """Lengthen each row by holding its end values."""
    count = values.shape[-1]
    held = np.empty((*values.shape[:-1], before + count + after))
    held[..., before : before + count] = values
    held[..., :before], held[..., before + count :] = values[..., :1], values[..., -1:]
    return held


def _running(pick: np.ufunc, values: Signal, before: int, after: int) -> Signal:
    """Pick among each sample and its neighbours, doubling the reach with each pass."""
    if not values.size:
        return np.empty(values.shape)
    found, reach, size = _held(values, before, after), 1, before + 1 + after
    while step := min(reach, size - reach):
        found, reach = pick(found[..., step:], found[..., :-step]), reach + step
    return found


@lru_cache(maxsize=64)
def _bell(sigma: float) -> Signal:
    reach = gaussian_reach(sigma)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.asarray(weights / weights.sum())


def trailing_min(values: Signal, size: int) -> Signal:
    """The least of each sample and the `size - 1` before it. Takes no NaN."""
    return _running(np.fmin, values, size - 1, 0)


def trailing_max(values: Signal, size: int) -> Signal:
    """The greatest of each sample and the `size - 1` before it. Takes no NaN."""
    return _running(np.fmax, values, size - 1, 0)


def centred_max(values: Signal, size: int) -> Signal:
    """The greatest of the `size` samples around each. Takes no NaN."""
    return _running(np.fmax, values, size // 2, (size - 1) // 2)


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
