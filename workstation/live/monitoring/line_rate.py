"""The heart rate from one line's upstrokes, given only where its rhythm is plain."""

import math

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.pulse import find_rhythm
from workstation.dsp.smooth import centred_max, median, trailing_min
from workstation.model.arrays import FloatArray
from workstation.model.species import Species

SEARCHED_S = 13.0
"""Holds three upstrokes at 15 a minute. A slower heart is a loss of pulse."""
_COUNTED_S = 2.0
"""The least that the counted beats span, as for the rate on screen."""
_FEWEST_UPSTROKES = 3
_RISE_S = 0.15
"""In a human: most of an upstroke, and little of a breath."""
_SMALLEST_BEAT_MMHG = 8.0
"""A ventilator or noise can make a smaller rise."""
_BEAT_SHARE = 0.55
"""Of the tallest rise. Breathing weakens a beat less than this."""
_RIPPLE_SHARE = 0.2
_LARGEST_RIPPLE_MMHG = 4.0
"""A rise above either this or that share of the tallest may be a weak beat."""
_DICROTIC_EJECTIONS = 1.7
"""The dicrotic wave has risen within this many times the usual ejection."""
_MOST_UNEVEN = 1.3
"""The ratio of two lengths of a beat that still agree. A missed or an added beat is beyond it."""


def plain_rate_bpm(pressure: FloatArray, rate_hz: float, species: Species) -> float:
    """Return the rate at the end of an unbroken stretch in mmHg; NaN if there is any doubt."""
    peaks, heights = _rises(pressure, rate_hz, species)
    for first in reversed(range(len(peaks))):
        is_beat = heights[first:] >= max(_BEAT_SHARE * heights[first:].max(), _SMALLEST_BEAT_MMHG)
        beats = peaks[first:][is_beat]
        if len(beats) >= _FEWEST_UPSTROKES and beats[-1] - beats[0] >= _COUNTED_S * rate_hz:
            ripple_mmhg = min(_RIPPLE_SHARE * heights[first:].max(), _LARGEST_RIPPLE_MMHG)
            others = peaks[first:][~is_beat & (heights[first:] > ripple_mmhg)]
            is_plain = (
                _is_even(beats, len(pressure))
                and _are_dicrotic(others, beats, rate_hz, species)
                and _repeats(pressure, beats, rate_hz, species)
            )
            return 60 * rate_hz / float(np.diff(beats).mean()) if is_plain else math.nan
    return math.nan


def _rises(
    pressure: FloatArray, rate_hz: float, species: Species
) -> tuple[NDArray[np.intp], FloatArray]:
    """The sample at which each finished rise is greatest, and its height there."""
    span = math.ceil(_RISE_S * species.time_scale * rate_hz)
    spacing = math.ceil(species.shortest_beat_s * rate_hz)
    rise = pressure - trailing_min(pressure, span + 1)
    is_peak = (rise == centred_max(rise, spacing + 1)) & (
        rise > _RIPPLE_SHARE * _SMALLEST_BEAT_MMHG
    )
    peaks = np.flatnonzero(is_peak[:-span])
    peaks = peaks[np.diff(peaks, prepend=-spacing) > spacing // 2]  # a level top is one peak
    return peaks, rise[peaks]


def _is_even(beats: NDArray[np.intp], end: int) -> bool:
    """Whether the beats are of one length, and the next is not overdue."""
    lengths = np.diff(beats)
    is_overdue = end - beats[-1] > _MOST_UNEVEN * lengths.max()
    return bool(lengths.max() <= _MOST_UNEVEN * lengths.min() and not is_overdue)


def _are_dicrotic(
    others: NDArray[np.intp], beats: NDArray[np.intp], rate_hz: float, species: Species
) -> bool:
    """Whether each smaller rise is part of the beat before it, and so is no weak beat."""
    ejection_s = species.typical_ejection_s(median(np.diff(beats).tolist()) / rate_hz)
    others = others[others > beats[0]]
    delays = others - beats[np.searchsorted(beats, others) - 1]
    return bool((delays <= _DICROTIC_EJECTIONS * ejection_s * rate_hz).all())


def _repeats(
    pressure: FloatArray, beats: NDArray[np.intp], rate_hz: float, species: Species
) -> bool:
    """Whether the wave's shape repeats with each beat, as a tall dicrotic wave's does not."""
    length = median(np.diff(beats).tolist())
    rhythm = find_rhythm(
        pressure[max(beats[0] - round(length / 2), 0) :],
        rate_hz,
        time_scale=species.time_scale,
        shortest_beat_s=species.shortest_beat_s,
    )
    return rhythm is not None and 1 / _MOST_UNEVEN < rhythm.beat_samples / length < _MOST_UNEVEN
