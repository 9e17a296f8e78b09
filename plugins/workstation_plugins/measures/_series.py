"""Small numerics that several measures share."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workstation.plugin_api import Cycles, FloatArray, Mark
from workstation.plugin_api.numerics import Spans, at, neighbours

PEAK = Mark("peak_s", "peak", "When the cycle is at its highest")
_LEAST_RISE = 0.04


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


def judged_as_placed(found: Cycles, values: FloatArray, least_rise: float = _LEAST_RISE) -> Cycles:
    """Give a reason to each cycle that a user has marked where `values` have no such wave.

    `least_rise` is a share of their whole swing.
    """
    starts, _, cycles = placed_spans(found, len(values))
    tops = cycles.max(values)
    firsts = at(values, starts)
    peaks = at(values, np.asarray(found.marks[PEAK.name]))
    reasons = np.select(
        [tops - firsts < least_rise * np.ptp(values), peaks < (tops + firsts) / 2],
        ["it does not rise from its start", "its peak is misplaced"],
        "",
    )
    return replace(found, reasons=reasons.tolist())


def usual(values: FloatArray, reach: int = 4) -> FloatArray:
    """The median of each value and `reach` others to each side."""
    return np.asarray(np.sort(neighbours(values, reach), axis=1)[:, reach])
