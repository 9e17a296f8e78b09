"""Small numerics that several measures share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workstation.plugin_api import Cycles, FloatArray, Mark
from workstation.plugin_api.numerics import Spans, at, neighbours

PEAK = Mark("peak_s", "peak", "When the cycle is at its highest")


def vertices(values: FloatArray, peaks: NDArray[np.intp]) -> tuple[FloatArray, FloatArray]:
    """The place and height of each peak, by the parabola through its neighbours."""
    before, here, after = (values.take(peaks + step, mode="clip") for step in (-1, 0, 1))
    bend = np.minimum(before - 2 * here + after, -1e-12)
    shift = ((before - after) / (2 * bend)).clip(-0.5, 0.5)
    return peaks + shift, here + shift * (after - before) / 4


def peaks_of(
    values: FloatArray, cycles: Spans, placed: ArrayLike = np.nan
) -> tuple[FloatArray, FloatArray]:
    """The place and height of each cycle's greatest value, or of the peak that was `placed`."""
    places, heights = vertices(values, cycles.argmax(values))
    is_own = np.isnan(placed)
    places = np.where(is_own, places, placed)
    return places, np.where(is_own, heights, at(values, places))


def placed_spans(placed: Cycles, count: int) -> tuple[FloatArray, FloatArray, Spans]:
    """The starts, ends and spans of cycles that a user has set, in a signal of `count` samples."""
    starts = np.asarray(placed.starts, np.float64)
    ends = np.asarray(placed.ends, np.float64)
    return starts, ends, Spans(starts, ends, count)


def usual(values: FloatArray, reach: int = 4) -> FloatArray:
    """The median of each value and `reach` others to each side."""
    return np.asarray(np.sort(neighbours(values, reach), axis=1)[:, reach])
