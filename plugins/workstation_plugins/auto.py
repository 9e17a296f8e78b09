"""The default: the best blind estimate from whichever lines are good."""

from itertools import combinations

import numpy as np

from workstation.dsp.tube import Spectrum
from workstation.plugin_api import FloatArray, Window
from workstation_plugins._candidates import CandidateEstimator, Candidates, candidates_for
from workstation_plugins._filters import LineFilters
from workstation_plugins._mean_beat import mean_beat


class Auto(CandidateEstimator):
    """Each line's tubes are weighted as in `adaptive`, then by the tube-load cross relation.

    The cross relation alone fixes only the ratio of two paths; the shape of an aortic beat and the
    species' priors choose the filter that they share. With one line, this is `adaptive`.
    """

    name = "auto"
    version = "1"
    description = "Multi-site with two or more good lines, adaptive with one"
    citation = "Combines tube-load identification with an adaptive transfer function"

    def identify(self, window: Window) -> LineFilters:
        beat = mean_beat(window)
        alone = candidates_for(window, beat)
        together = list(alone)
        share = 1 / max(len(alone) - 1, 1)  # more lines are not more independent witnesses
        for a, b in combinations(range(len(alone)), 2):
            agreement = _agreement(alone[a], alone[b], beat.s)
            together[a] = together[a].reweighted(share * np.log(agreement @ alone[b].weights))
            together[b] = together[b].reweighted(share * np.log(alone[a].weights @ agreement))
        return self._averaged(window, together, "multi-site" if len(alone) > 1 else "single line")


def _agreement(first: Candidates, second: Candidates, s: Spectrum) -> FloatArray:
    """For each pair of tubes, how nearly the two lines give one beat at one time."""
    scale = first.time_scale
    shifts_s = np.linspace(-0.02, 0.02, 9) * scale  # feet are only good to a few milliseconds
    left = first.beats.view(np.float64).astype(np.float32)  # ample, and twice as quick
    overlap = np.full((len(first.beats), len(second.beats)), -np.inf, np.float32)
    for shift_s in shifts_s:
        right = (second.beats * np.exp(shift_s * s)).view(np.float64).astype(np.float32)
        np.maximum(overlap, left @ right.T, out=overlap)
    powers = [np.vecdot(x.beats, x.beats).real.astype(np.float32) / 2 for x in (first, second)]
    mismatch = 1.003 - overlap / np.add.outer(*powers)
    apart = np.subtract.outer(
        *((x.foot_s / (0.02 * scale)).astype(np.float32) for x in (first, second))
    )
    return np.asarray(1 / (mismatch**2 * (1 + apart**2)), np.float64)
