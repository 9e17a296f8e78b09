"""Whether a stretch of pressure has a pulse, and how fast: with no assumption about the rate."""

import math
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.smooth import Signal, gaussian, gradient, median, trailing_max, trailing_min

_SMALLEST_RISE_MMHG = 1.0
_SMALLEST_LIKENESS = 0.8


@dataclass(frozen=True)
class Rhythm:
    upstrokes: NDArray[np.intp]
    """The steepest sample of each clear beat. Weak beats may be missing."""
    beat_samples: float


def find_rhythm(
    pressure: Signal, rate_hz: float, *, time_scale: float, shortest_beat_s: float
) -> Rhythm | None:
    """The rhythm of three or more beats that look alike, or None. NaN is passed over."""
    smooth = gaussian(pressure, 0.012 * time_scale * rate_hz)
    span = max(round(0.12 * time_scale * rate_hz), 2)
    rise = np.fmax(smooth - trailing_min(np.fmin(smooth, np.inf), span), 0)
    spacing = round(0.8 * shortest_beat_s * rate_hz)
    highest = trailing_max(np.concatenate([rise, np.zeros(spacing)]), 2 * spacing + 1)[spacing:]
    peaks = np.flatnonzero((rise == highest) & (rise > _SMALLEST_RISE_MMHG))
    peaks = np.concatenate([peaks[:1], peaks[1:][peaks[1:] - peaks[:-1] > spacing]])
    if len(peaks) < 3:
        return None
    slope = np.fmax(gradient(smooth), 0)
    before = np.maximum(peaks[:, None] - np.arange(span), 0)
    upstrokes = before[np.arange(len(peaks)), slope[before].argmax(axis=1)]
    return _most_regular(smooth, upstrokes, rise[peaks])


def _most_regular(pressure: Signal, upstrokes: NDArray[np.intp], rises: Signal) -> Rhythm | None:
    """The upstrokes above whichever threshold leaves them most even and most alike.

    Too high a threshold loses the beats that breathing weakens; too low a one admits dicrotic
    waves, which in a limb can be nearly as tall as the pulse.
    """
    ranked = np.sort(rises)
    weight = np.cumsum(ranked**2)
    typical = min(ranked[np.searchsorted(weight, weight[-1] / 2)], ranked[-2])
    best, least, tried = None, np.inf, {0, 1, 2}
    for share, handicap in ((0.6, 0.0), (0.8, 0.03), (0.45, 0.04), (0.3, 0.08), (0.2, 0.14)):
        chosen = sorted(set(upstrokes[rises >= share * typical].tolist()))
        if len(chosen) in tried:
            continue
        tried.add(len(chosen))
        intervals = [later - at for at, later in pairwise(chosen)]
        rhythm = Rhythm(np.array(chosen), median(intervals))
        unevenness = fmean(min(abs(math.log(x / rhythm.beat_samples)), 0.7) for x in intervals)
        if unevenness - 1 + handicap >= least:
            continue  # no likeness could make up for it
        likeness = _likeness(pressure, rhythm)
        if likeness >= _SMALLEST_LIKENESS and (cost := unevenness - likeness + handicap) < least:
            best, least = rhythm, cost
    return best


def _likeness(pressure: Signal, rhythm: Rhythm) -> float:
    """The median correlation of each beat with the next. Noise has upstrokes, but no likeness."""
    offsets = np.arange(round(-0.2 * rhythm.beat_samples), round(0.8 * rhythm.beat_samples))
    beats = pressure.take(rhythm.upstrokes[:, None] + offsets, mode="clip")
    beats = beats[np.isfinite(beats).all(axis=1)]
    if len(beats) < 2:
        return 0.0
    # Deep breaths tilt each beat differently.
    beats -= (beats[:, -1:] - beats[:, :1]) * (np.arange(len(offsets)) / (len(offsets) - 1))
    beats = standardised(beats)
    return median(np.vecdot(beats[1:], beats[:-1]))


def standardised(shapes: Signal) -> Signal:
    """Each row with no mean and a length of 1, so that their products are correlations."""
    centred = shapes - shapes.sum(axis=-1, keepdims=True) / shapes.shape[-1]
    return np.asarray(centred / (np.sqrt(np.vecdot(centred, centred))[..., None] + 1e-12))
