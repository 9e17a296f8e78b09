"""Chooses which of a channel's values EDF's 16 bits are to span.

A value is wild only if it is one of few, and so far out that the rest would be lost with it.
Where that cannot be told, nothing is clipped: a coarse channel does less harm than a lost event.
"""

import math

import numpy as np

from workstation.dsp.runs import true_runs
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel

LEVELS = 65535
"""The steps between the ends of a channel's range."""

_WILD_SHARE = 0.1
"""The most samples on each side that can be wild. More are the signal itself."""
_FEATURE_SPREADS = 16
"""How far an ordinary feature, such as an R wave, stands out, in spreads of the other samples."""
_PRESSURE_REACH_MMHG = 1500.0
"""Beyond any flush or cuff, while a range of twice this still has steps under 0.05 mmHg."""
_SIGNAL_REACH = 128
"""In heights of the signal, which keeps at least 256 levels with this on both sides."""
_LEAST_REACH = 128.0
"""In the channel's unit. Beyond any digitiser's volts, so a pulse is safe on the quietest line."""
_LEVEL_SHARE = 0.1
"""A steady value is lost once a step is this share of it."""
_GAP_RATIO = 8
"""A wild value is this many times further out than any that is kept. A nearer one is a peak."""
_RARE_SHARE = 0.005
"""Fewer samples than this cannot be the peak of every beat."""
_NOISE_JITTER = 0.1
"""The usual change between samples, in spreads: 0.37 for white noise, under 0.07 for a pulse."""

_COARSE_MMHG = 0.1
"""The finest that a pressure is ever reported to."""
_FEWEST_LEVELS = 64
"""Across the busiest half of a signal. With fewer, its steps can be seen."""
_COARSE_WHEN_FLAT = 0.5
"""In the channel's unit. With a greater step, even a whole number reads back as another."""
_RESIDUE = 1e-9
"""In the channel's unit. A smaller spread is left by arithmetic, and was never measured."""


def tame_range(channel: Channel, values: FloatArray) -> tuple[float, float]:
    """Return the limits beyond which a sample is wild. An infinity always is."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 0.0, 0.0
    shares = (_WILD_SHARE, 0.5, 1 - _WILD_SHARE)
    low, centre, high = np.quantile(finite, shares, method="nearest").tolist()
    if mmhg_per_unit := channel.mmhg_per_unit:
        reach = max(_PRESSURE_REACH_MMHG / mmhg_per_unit, _FEATURE_SPREADS * (high - low))
    else:
        reach = _reach(finite, centre, high - low)
    largest = float(np.finfo(float).max)
    return max(centre - reach, -largest), min(centre + reach, largest)


def is_coarse(channel: Channel, values: FloatArray, step: float) -> bool:
    """Whether steps of this size lose something of these finite values."""
    if not len(values):
        return False
    if mmhg_per_unit := channel.mmhg_per_unit:
        return step * mmhg_per_unit > _COARSE_MMHG
    ordered = np.sort(values)
    half = len(ordered) // 2
    busiest = float(np.min(ordered[half:] - ordered[: len(ordered) - half]))
    if busiest < _RESIDUE:
        return step > _COARSE_WHEN_FLAT
    if _is_noise(values, 2 * busiest):  # which is about the spread of noise
        return step > busiest
    return step * _FEWEST_LEVELS > busiest


def _reach(values: FloatArray, centre: float, spread: float) -> float:
    """Find how far from its centre a channel may go, when its unit does not say."""
    with np.errstate(over="ignore"):
        distances = np.abs(values - centre)
    stands_out = distances > _FEATURE_SPREADS * spread
    if not stands_out.any():
        return math.inf
    is_signal = spread > _RESIDUE and not _is_noise(values, spread)
    if is_signal:
        reach = _SIGNAL_REACH * float(np.ptp(values[~stands_out]))
    else:  # a flat line, where only a level or pulses can be lost
        smallest = max(spread, _LEVEL_SHARE * abs(centre))
        are_pulses = stands_out.sum() >= 2 * len(true_runs(stands_out))  # they last
        if are_pulses or smallest < _RESIDUE:
            smallest = float(np.quantile(distances[stands_out], 0.5, method="lower"))
        reach = LEVELS * smallest
    reach = max(reach, _LEAST_REACH)
    if is_signal and np.mean(distances > reach) < _RARE_SHARE:
        return reach
    return _past_peaks(distances, reach)


def _past_peaks(distances: FloatArray, reach: float) -> float:
    """Extend a reach over the samples that rise from within it with no gap."""
    furthest = float(distances[distances <= reach].max())
    for distance in np.unique(distances[distances > reach]).tolist():
        if distance > _GAP_RATIO * furthest:
            break
        furthest = distance
    return max(reach, 2 * furthest)  # within the gap, so rounding cannot matter


def _is_noise(values: FloatArray, spread: float) -> bool:
    with np.errstate(over="ignore"):
        jitter = np.quantile(np.abs(np.diff(values)), 0.5, method="lower")
    return bool(jitter > _NOISE_JITTER * spread)
