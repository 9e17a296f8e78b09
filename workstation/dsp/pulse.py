"""Whether a stretch of pressure has a pulse, and how fast: with no assumption about the rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from workstation.dsp.smooth import Signal, gaussian, trailing_min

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
    rise = np.nan_to_num(smooth - trailing_min(np.nan_to_num(smooth, nan=np.inf), span))
    spacing = round(0.8 * shortest_beat_s * rate_hz)
    is_peak = (rise == maximum_filter1d(rise, 2 * spacing + 1)) & (rise > _SMALLEST_RISE_MMHG)
    peaks = np.flatnonzero(is_peak)
    peaks = peaks[np.diff(peaks, prepend=-spacing - 1) > spacing]
    if len(peaks) < 3:
        return None
    slope = np.nan_to_num(np.gradient(smooth))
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
        chosen = np.unique(upstrokes[rises >= share * typical])
        if len(chosen) in tried:
            continue
        tried.add(len(chosen))
        intervals = np.diff(chosen)
        rhythm = Rhythm(chosen, float(np.median(intervals)))
        unevenness = np.minimum(np.abs(np.log(intervals / rhythm.beat_samples)), 0.7).mean()
        likeness = _likeness(pressure, rhythm)
        if likeness >= _SMALLEST_LIKENESS and (cost := unevenness - likeness + handicap) < least:
            best, least = rhythm, cost
    return best


def _likeness(pressure: Signal, rhythm: Rhythm) -> float:
    """The median correlation of each beat with the next. Noise has upstrokes, but no likeness."""
    offsets = np.arange(round(-0.2 * rhythm.beat_samples), round(0.8 * rhythm.beat_samples))
    beats = pressure[np.clip(rhythm.upstrokes[:, None] + offsets, 0, len(pressure) - 1)]
    beats = beats[np.isfinite(beats).all(axis=1)]
    if len(beats) < 2:
        return 0.0
    # Deep breaths tilt each beat differently.
    beats -= (beats[:, -1:] - beats[:, :1]) * np.linspace(0, 1, len(offsets))
    beats -= beats.mean(axis=1, keepdims=True)
    beats /= np.maximum(np.linalg.norm(beats, axis=1, keepdims=True), 1e-12)
    return float(np.median((beats[1:] * beats[:-1]).sum(axis=1)))
