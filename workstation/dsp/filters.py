"""Symmetric FIR filters, which delay nothing: a low-pass, its derivative, and a mains notch."""

import math
from functools import lru_cache

import numpy as np

from workstation.dsp.smooth import Signal

HIGHEST_CUTOFF = 0.3
"""Of the sampling rate. Above it, a kernel's skirt would fold back."""
_PERIODS = 1.5  # of the cutoff, to each side: longer kernels ring at a pulse's corners
_NOTCH_REACH_S = 0.25
_MAINS_HARMONICS = (1, 2, 3, 4, 5)
_LONGEST_DIRECT = 160


@lru_cache(maxsize=64)
def low_pass_kernel(rate_hz: float, cutoff_hz: float) -> Signal:
    """A windowed sinc. It is flat to half of `cutoff_hz`, and halves the amplitude there."""
    kernel = _windowed_sinc(_periods(rate_hz, cutoff_hz))
    return np.asarray(kernel / kernel.sum())


@lru_cache(maxsize=64)
def derivative_kernel(rate_hz: float, cutoff_hz: float) -> Signal:
    """The slope of the low-passed signal, in its unit a second."""
    periods = _periods(rate_hz, cutoff_hz)
    kernel = _windowed_sinc(periods + 1e-6) - _windowed_sinc(periods - 1e-6)
    times_s = (np.arange(len(kernel)) - len(kernel) // 2) / rate_hz
    return np.asarray(kernel / -(kernel @ times_s))


@lru_cache(maxsize=64)
def notch_kernel(rate_hz: float, *mains_hz: float) -> Signal:
    """Removes each mains frequency and its harmonics, and halves what lies 2 Hz from one."""
    reach = math.ceil(_NOTCH_REACH_S * rate_hz)
    times_s, taper = np.arange(-reach, reach + 1) / rate_hz, np.hanning(2 * reach + 1)
    tones_hz = {n * hz for hz in mains_hz for n in _MAINS_HARMONICS if n * hz < 0.48 * rate_hz}
    waves = np.cos(2 * np.pi * np.outer([0, *sorted(tones_hz)], times_s))
    # The weights that pass every tone whole, and none of the mean.
    wanted = np.arange(len(waves)) > 0
    hum = np.linalg.solve((waves * taper) @ waves.T, wanted.astype(float)) @ (waves * taper)
    return np.asarray((times_s == 0) - hum)


def filtered(values: Signal, kernel: Signal) -> Signal:
    """Convolve values that have no NaN with a kernel of odd length. The end values are held."""
    held = np.pad(values, len(kernel) // 2, "edge")
    if len(kernel) <= _LONGEST_DIRECT:
        return np.convolve(held, kernel, "valid")
    step = 1 << max((len(held) - 1).bit_length() - 3, 0)
    size = -(-len(held) // step) * step  # it has only small factors, which is quick
    spectrum = np.fft.rfft(held, size) * np.fft.rfft(kernel, size)
    return np.fft.irfft(spectrum, size)[len(kernel) - 1 : len(held)]


def bridged(values: Signal) -> Signal:
    """Draw a straight line through each run of NaN. Values that are all NaN become 0."""
    is_known = np.isfinite(values)
    if is_known.all():
        return values
    if not is_known.any():
        return np.zeros(len(values))
    places = np.arange(len(values))
    return np.asarray(np.interp(places, places[is_known], values[is_known]))


def _periods(rate_hz: float, cutoff_hz: float) -> Signal:
    step = min(cutoff_hz / rate_hz, HIGHEST_CUTOFF)
    reach = math.floor(_PERIODS / step)
    return np.arange(-reach, reach + 1, dtype=np.float64) * step


def _windowed_sinc(periods: Signal) -> Signal:
    return np.asarray(np.sinc(2 * periods) * np.cos(np.pi / 2 * periods / _PERIODS) ** 2)
