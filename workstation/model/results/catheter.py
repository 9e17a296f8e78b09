"""How a fluid-filled line answers to pressure, as a flush test measures it."""

from dataclasses import dataclass

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.species import Species

CORRECTION_SAMPLES = 48
"""How many earlier samples a corrected one depends on."""
_BAND_HZ = 7.0  # for a human: what a line must pass to give systolic pressure
_TOLERANCE = 0.2


@dataclass(frozen=True)
class Catheter:
    """A second-order low-pass filter."""

    natural_hz: float
    damping: float

    def verdict(self, species: Species) -> str:
        """Good if its gain stays within a fifth of 1 over the band of this species' pulse."""
        if self.rings(species):
            return "underdamped, so systolic reads high. Remove bubbles, or shorten the tubing"
        if self._gains(species).min() < 1 - _TOLERANCE:
            return "overdamped, so systolic reads low. Look for a clot, a kink or air"
        return "good"

    def rings(self, species: Species) -> bool:
        """Whether it exaggerates part of this species' pulse, and so is worth correcting.

        A slow line is not, since a flush that is let go gently looks the same.
        """
        return bool(self._gains(species).max() > 1 + _TOLERANCE)

    def corrected(self, samples: FloatArray, rate_hz: float) -> FloatArray:
        """Return what a well damped catheter would have read where this one read `samples`.

        That one is at most twice as fast, since noise grows with the square of the ratio.
        """
        better_hz = min(max(rate_hz / 10, self.natural_hz), 2 * self.natural_hz)
        s_hz = 1j * rate_hz / np.pi * np.tan(np.pi * np.fft.rfftfreq(255))  # bilinear, so causal
        own, better = s_hz / self.natural_hz, s_hz / better_hz
        gains = (1 + own * (2 * self.damping + own)) / (1 + better * (1.2 + better))
        kernel = np.fft.irfft(gains, 255)[: CORRECTION_SAMPLES + 1]
        held = np.pad(samples, (CORRECTION_SAMPLES, 0), "edge")
        return np.convolve(held, kernel / kernel.sum(), "valid")

    def _gains(self, species: Species) -> FloatArray:
        ratio = np.linspace(0, _BAND_HZ / species.time_scale / self.natural_hz)
        return np.asarray(1 / np.hypot(1 - ratio**2, 2 * self.damping * ratio))
