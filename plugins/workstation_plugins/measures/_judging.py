"""Checks that the built-in measures share. Each gives a flag for every cycle."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from workstation.plugin_api import Column, Cycles, Excerpt, FloatArray
from workstation.plugin_api.numerics import Spans, at, neighbours, standardised
from workstation_plugins.measures._series import usual

Flags = NDArray[np.bool_]

RATE = Column(
    "rate_bpm", "rate", "1/min", "60 over the time from this beat to the next", pooled="time"
)
DERIVATIVE = (
    "The derivative is flat to 22 Hz over the species' time scale, and halved at 45; for a far "
    "slower upstroke than the species', at a half, a quarter or an eighth of that"
)
NO_RHYTHM = "no regular pulse, check the channel and its site"
TOO_SHORT = "too short for a beat, check the channel and the species"
NOISY = "noisy, or mains hum; check cable and earth, or add a notch"
DISTURBED = "disturbed, check for cautery or movement"
EARLIEST = 0.55
"""Of the species' shortest steady beat: how soon a premature one may come."""

_SLOPE_RATE_HZ = 100.0  # for a human
_PERIODS_A_RISE = 1.7  # of the cutoff, between 30% and 70% of an upstroke
_SHAPE = np.linspace(-0.15, 0.6, 32)  # of the usual cycle


def rates_bpm(excerpt: Excerpt, cycles: Cycles) -> FloatArray:
    """The values of `RATE`."""
    return np.asarray(60 * excerpt.rate_hz / np.subtract(cycles.ends, cycles.starts))


def first_reasons(*checks: tuple[Flags, str]) -> list[str]:
    """For each cycle, the reason of the first check that flags it."""
    flags, reasons = zip(*checks, strict=True)
    return [str(reason) for reason in np.select(flags, reasons, "").tolist()]


def mostly(flags: Flags, reach: int = 4) -> Flags:
    """Whether most are flagged, of each cycle and the `reach` to either side of it."""
    return np.asarray(neighbours(flags, reach).sum(axis=1) > reach)


def with_ends(starts: FloatArray, count: int) -> tuple[FloatArray, Spans]:
    """Each cycle's end, which is NaN for the last, and its span in a signal of `count` samples."""
    return np.append(starts[1:], np.nan), Spans(starts, np.append(starts[1:], count), count)


def likeness(values: FloatArray, places: FloatArray) -> FloatArray:
    """Correlate `values` at each row of `places` with the six rows near it, in rising order."""
    shapes = standardised(at(values, places))
    near = neighbours(np.arange(len(shapes)), 3)
    products = np.vecdot(shapes[near], shapes[:, None])
    return np.sort(np.where(near == near[:, 3:4], -1, products))


def has_no_rhythm(values: FloatArray, cycles: Spans) -> Flags:
    """Noise has rises too, but they are not alike."""
    lengths = usual(cycles.counts.astype(float))
    second = likeness(values, cycles.starts[:, None] + lengths[:, None] * _SHAPE)[:, -2]
    return mostly(second < 0.94, 10)


def is_too_short(excerpt: Excerpt, cycles: Spans) -> Flags:
    """Whether a cycle, or most around it, is quicker than any heart of this species."""
    shares = cycles.counts / (excerpt.species.shortest_beat_s * excerpt.rate_hz)
    shares[-1] = 1
    return (shares < EARLIEST) | mostly(shares < 0.8)


def is_noisy(smooth: FloatArray, cycles: Spans) -> Flags:
    """Whether noise or hum makes the cycles' paths many times as long as one rise and one fall."""
    return mostly(_paths(smooth, cycles) > 10 * (cycles.max(smooth) - cycles.min(smooth)))


def is_disturbed(excerpt: Excerpt, smooth: FloatArray, cycles: Spans) -> Flags:
    """Whether a cycle has a spike, a burst of noise or a knock that those around it lack."""
    top, bottom = cycles.max(smooth), cycles.min(smooth)
    swing = usual(top - bottom)
    spike = cycles.max(np.abs(excerpt.samples - smooth))
    path, lengths = _paths(smooth, cycles), cycles.counts / usual(cycles.counts.astype(float))
    # Beyond one rise and one fall. A long cycle gathers more of any steady noise.
    wander = path - 2 * (top - bottom) + np.abs(smooth[cycles.starts] - smooth[cycles.stops - 1])
    expected = usual(wander) * np.maximum(lengths, 1)
    is_odd = (
        (spike > np.maximum(4 * usual(spike), 0.08 * swing))
        | (wander > 2 * expected + 0.8 * swing)
        | (np.maximum(top - usual(top), usual(bottom) - bottom) > 1.2 * swing)
    )
    is_odd[-1] &= lengths[-1] > 0.8  # the excerpt's end may have cut it
    # A short cycle beside such a one was cut by the same disturbance.
    return np.asarray(is_odd | (neighbours(is_odd, 1).any(axis=1) & (lengths < 0.75)))


def _paths(smooth: FloatArray, cycles: Spans) -> FloatArray:
    return cycles.mean(np.abs(np.diff(smooth, append=smooth[-1]))) * cycles.counts


def pressure_and_slope(
    excerpt: Excerpt, pressure: FloatArray, troughs: ArrayLike, peaks: ArrayLike
) -> tuple[FloatArray, FloatArray]:
    """Return `excerpt.smoothed()`, given as `pressure`, and its slope.

    For a heart far slower than its species', both have a narrower band, or noise would be its peak.
    """
    rises = Spans(troughs, peaks, len(pressure))
    top, bottom = rises.max(pressure), rises.min(pressure)
    upper, lower = (rises.share_above(pressure, bottom + x * (top - bottom)) for x in (0.7, 0.3))
    quickest_s = np.percentile((lower - upper) * rises.counts + 1, 10) / excerpt.rate_hz
    halvings = math.floor(math.log2(excerpt.species.band_hz * quickest_s / _PERIODS_A_RISE))
    if halvings < 1:
        return pressure, excerpt.derivative()
    cutoff_hz = excerpt.species.band_hz / 2 ** min(halvings, 3)
    return excerpt.smoothed(cutoff_hz), excerpt.derivative(cutoff_hz)


def slope_warning(excerpt: Excerpt) -> str:
    """Say so if the channel was sampled too slowly for its slopes; otherwise return ""."""
    needed_hz = _SLOPE_RATE_HZ / excerpt.species.time_scale
    if excerpt.recorded_hz >= needed_hz:
        return ""
    return (
        f"{excerpt.recorded_hz:g} Hz is too low a sampling rate for a {excerpt.species.name}'s "
        f"dP/dt, so that is left out: it needs {needed_hz:.0f} Hz"
    )


def falls_like_a_ventricle(pressure: FloatArray, cycles: Spans) -> Flags:
    """A ventricle empties of pressure at once and then waits, where an artery runs off slowly."""
    top, bottom = cycles.max(pressure), cycles.min(pressure)
    upper, middle, lower = (
        cycles.share_above(pressure, bottom + share * (top - bottom)) for share in (0.65, 0.4, 0.2)
    )
    return np.asarray((upper > 0.55 * lower) & (middle < 0.75))
