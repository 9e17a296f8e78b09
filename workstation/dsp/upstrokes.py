"""Finds where a repeating wave rises, at any rate and on any scale."""

from typing import NamedTuple

import numpy as np

from workstation.dsp.smooth import Signal, centred_max
from workstation.dsp.spans import Indices, neighbours

_BINS = 12
"""In the longest cycle. Strength is followed on this coarse a grid."""


class Rises(NamedTuple):
    """The sample of each trough, and of the peak that follows it."""

    troughs: Indices
    peaks: Indices


def find_rises(values: Signal, longest: float, share: float, least: float = 0.0) -> Rises:
    """Find each rise of more than `share` of the swing nearby, and more than `least`.

    `values` are smooth, and a cycle has at most `longest` samples. A smaller dip ends no rise.
    """
    turns = np.flatnonzero(np.diff(np.diff(values) > 0)) + 1
    turns = np.concatenate([[0], turns, [len(values) - 1]])
    heights = values[turns]
    top, bottom = (_tallest_nearby(sign * heights, turns, longest) for sign in (1, -1))
    limits = np.maximum(share * _steadied(top + bottom)[_bins(turns, longest)], least)
    found = turns[_alternating(heights.tolist(), limits.tolist())]
    return Rises(found[:-1:2], found[1::2])


def usual_strength(strengths: Signal, places: Indices, longest: float) -> Signal:
    """How strong the strongest events around each one usually are. One artefact is ignored."""
    if not len(places):
        return strengths
    return np.asarray(
        _steadied(_tallest_nearby(strengths, places, longest))[_bins(places, longest)]
    )


def _bins(places: Indices, longest: float) -> Indices:
    return (places * (_BINS / longest)).astype(np.intp)


def _tallest_nearby(heights: Signal, places: Indices, longest: float) -> Signal:
    bins = _bins(places, longest)
    tallest = np.full(bins[-1] + 1, heights.min())
    np.maximum.at(tallest, bins, heights)
    return centred_max(tallest, _BINS + 1)


def _steadied(by_bin: Signal) -> Signal:
    """The median of five values that lie two thirds of the longest cycle apart."""
    step = 2 * _BINS // 3
    return np.asarray(np.sort(neighbours(by_bin, 2 * step)[:, ::step], axis=1)[:, 2])


def _alternating(heights: list[float], limits: list[float]) -> list[int]:
    """Pick a trough, a peak, a trough and so on, each more than its limit from the last."""
    picked, best, sign = [], 0, -1.0
    for index, (height, limit) in enumerate(zip(heights, limits, strict=True)):
        change = sign * (height - heights[best])
        if change >= 0:
            best = index
        elif -change > limit:
            picked.append(best)
            best, sign = index, -sign
    return [*picked, best]
