"""Finds and applies the shift in time between two versions of one signal."""

import numpy as np

from workstation.dsp.smooth import Signal, gaussian, vertex


def lag_behind(signal: Signal, reference: Signal, most: int) -> float:
    """How many samples `signal` runs behind `reference`, up to `most` either way.

    It matches their rises, which are what times a beat. NaN is passed over.
    """
    own, other = (np.fmax(np.diff(gaussian(x, 2.0)), 0) for x in (signal, reference))
    overlaps = np.correlate(np.pad(own, most), other, "valid")
    return vertex(overlaps, int(overlaps.argmax())) - most if overlaps.any() else 0.0


def advanced(rows: Signal, by: float) -> Signal:
    """Move each row `by` samples earlier. The rows must be smooth, and near 0 at their ends."""
    size = 2 * rows.shape[-1]
    turn = np.exp(2j * np.pi * np.fft.rfftfreq(size) * by)
    return np.fft.irfft(np.fft.rfft(rows, size) * turn, size)[..., : rows.shape[-1]]
