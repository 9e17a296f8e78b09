"""Tells the rises of an arterial pressure that are beats from its dicrotic waves and ringing.

Their sizes overlap, so a small network judges each by the signal around it. `learning.rises`
trains it.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.smooth import Signal, gaussian, gradient
from workstation.dsp.spans import Indices, Spans, at
from workstation.dsp.upstrokes import find_rises, usual_strength

WEIGHTS_FILE = Path(__file__).with_name("beat_rises.npz")

# Durations are for a human, in seconds.
_SMOOTHING_S = 0.009
_SEEN_S = 0.1 * np.sinh(np.linspace(-3.5, 2.2, 58))
_SOONEST_S = 0.13

_LEAST_SHARE, _LEAST_MMHG = 0.04, 0.6
_OTHERS = (-5, -4, -3, -2, -1, 1, 2)


class RiseCandidates(NamedTuple):
    """Rises that may be beats, by the sample of each one's trough, steepest point and peak."""

    troughs: Indices
    steepest: Indices
    peaks: Indices
    features: NDArray[np.float32]
    """What the network is shown, a row a rise."""


def candidates(pressure_mmhg: Signal, scale: float, longest: float) -> RiseCandidates:
    """Find and describe every rise.

    `scale` is the species' time scale times the sampling rate, and `longest` a beat's most samples.
    """
    smooth = gaussian(pressure_mmhg, _SMOOTHING_S * scale)
    troughs, peaks = find_rises(smooth, longest, _LEAST_SHARE, _LEAST_MMHG)
    slope = gradient(smooth)
    steepest = Spans(troughs, peaks, len(smooth)).argmax(slope)
    rises, slopes = smooth[peaks] - smooth[troughs], np.maximum(slope[steepest], 1e-9)
    pulse, steepness = (usual_strength(x, steepest, longest) + 1e-9 for x in (rises, slopes))
    wave = at(smooth, steepest[:, None] + scale * _SEEN_S) - smooth[steepest, None]
    wave /= pulse[:, None]
    others = (np.arange(len(peaks))[:, None] + _OTHERS).clip(0, len(peaks) - 1)
    features = [
        np.diff(wave) * 4,
        wave[:, ::6],
        np.arcsinh((steepest[others] - steepest[:, None]) / (0.3 * scale)),
        (smooth[troughs[others]] - smooth[troughs, None]) / pulse[:, None],
        *(x[others] / usual[:, None] for x, usual in ((rises, pulse), (slopes, steepness))),
        *(2 * x / usual for x, usual in ((rises, pulse), (slopes, steepness))),
        np.log(pulse / steepness / (0.07 * scale)),
        np.log((steepest - troughs + 1) / (0.05 * scale)),
        np.log((peaks - steepest + 1) / (0.05 * scale)),
    ]
    return RiseCandidates(
        troughs, steepest, peaks, np.column_stack(features).clip(-4, 4).astype(np.float32)
    )


def beat_rises(pressure_mmhg: Signal, scale: float, longest: float) -> tuple[Indices, Indices]:
    """The sample of the trough and of the first peak of each beat's upstroke."""
    found = candidates(pressure_mmhg, scale, longest)
    weights = _weights()
    hidden = found.features
    for layer in range(len(weights) // 2):
        hidden = (np.maximum(hidden, 0) if layer else hidden) @ weights[f"mix.{layer}"]
        hidden += weights[f"bias.{layer}"]
    chosen = np.flatnonzero((hidden[:, 0] > 0) & (found.troughs > 0))
    chosen = chosen[np.diff(found.steepest[chosen], prepend=-np.inf) > _SOONEST_S * scale]
    return found.troughs[chosen], found.peaks[chosen]


@cache
def _weights() -> dict[str, NDArray[np.float32]]:
    with np.load(WEIGHTS_FILE, allow_pickle=False) as arrays:
        return dict(arrays)
