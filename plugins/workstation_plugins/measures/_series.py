"""Small numerics that several measures share."""

import numpy as np
from numpy.typing import NDArray

from workstation.plugin_api import FloatArray
from workstation.plugin_api.numerics import neighbours


def vertices(values: FloatArray, peaks: NDArray[np.intp]) -> tuple[FloatArray, FloatArray]:
    """The place and height of each peak, by the parabola through its neighbours."""
    before, here, after = (values.take(peaks + step, mode="clip") for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * here + after, -1e-12)
    shift = ((before - after) / (2 * bend)).clip(-0.5, 0.5)
    return peaks + shift, here + shift * (after - before) / 4


def usual(values: FloatArray, reach: int = 4) -> FloatArray:
    """The median of each value and `reach` others to each side."""
    return np.asarray(np.sort(neighbours(values, reach), axis=1)[:, reach])
