"""Blind identification from whichever lines are good, with no learned part."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from workstation.plugin_api import Window
from workstation.plugin_api.numerics import Spectrum
from workstation_plugins.aortic._candidates import CandidateEstimator, Candidates, candidates_for
from workstation_plugins.aortic._filters import LineFilters
from workstation_plugins.aortic._mean_beat import mean_beat


class MultiSite(CandidateEstimator):
    """Weights each line's tubes as `adaptive` does, and then by the tube-load cross relation.

    The cross relation alone fixes only the ratio of two paths; the shape of an aortic beat and the
    species' priors choose the filter that they share. With one line, this is `adaptive`.
    """

    name = "multi-site"
    title = "Linear filters of all lines"
    version = "1"
    description = "Multi-site with two or more good lines, adaptive with one"
    citation = "Combines tube-load identification with an adaptive transfer function"

    def identify(self, window: Window) -> LineFilters:
        return self.identify_sized(window, math.nan)

    def identify_sized(self, window: Window, size: float) -> LineFilters:
        """Identify, with the paths scaled to the animal.

        `size` is the animal's weight over its species' usual one, or NaN. Paths grow with it.
        """
        stretch = min(max(size, 0.03), 3) ** (1 / 3) if size > 0 else 1.0
        sized = replace(window.species, time_scale=window.species.time_scale * stretch)
        beat = mean_beat(window)
        alone = candidates_for(replace(window, species=sized), beat)
        together = list(alone)
        share = 1 / max(len(alone) - 1, 1)  # more lines are not more independent witnesses
        for a, b in combinations(range(len(alone)), 2):
            agreement = _agreement(alone[a], alone[b], beat.s)
            for one, other, pairs in ((a, b, agreement), (b, a, agreement.T)):
                support = pairs @ alone[other].weights.astype(np.float32)
                together[one] = together[one].reweighted(share * np.log(support))
        return self._averaged(window, together, "multi-site" if len(alone) > 1 else "single line")


def _agreement(first: Candidates, second: Candidates, s: Spectrum) -> NDArray[np.float32]:
    """For each pair of tubes, how nearly the two lines give one beat at one time.

    It works in place, because fresh arrays of this size cost more than the arithmetic on them.
    """
    scale = first.time_scale
    shifts_s = np.linspace(-0.02, 0.02, 9) * scale  # feet are only good to a few milliseconds
    left, right = (x.beats.astype(np.complex64) for x in (first, second))
    overlap = np.full((len(left), len(right)), -np.inf, np.float32)
    spare = np.empty_like(overlap)
    for shift in np.exp(np.outer(shifts_s, s)).astype(np.complex64):
        np.matmul(left.view(np.float32), (right * shift).view(np.float32).T, out=spare)
        np.maximum(overlap, spare, out=overlap)
    overlap /= np.add.outer(*(np.vecdot(x, x).real / 2 for x in (left, right)), out=spare)
    mismatch = np.square(np.subtract(1.003, overlap, out=overlap), out=overlap)
    feet = ((x.foot_s / (0.02 * scale)).astype(np.float32) for x in (first, second))
    apart = np.square(np.subtract.outer(*feet, out=spare), out=spare)
    apart += 1
    mismatch *= apart
    return np.reciprocal(mismatch, out=mismatch)
