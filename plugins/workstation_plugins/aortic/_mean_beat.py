"""A window's typical beat on each line, as harmonics. Averaging leaves out noise and breathing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workstation.plugin_api import CannotEstimate, FloatArray, Window
from workstation.plugin_api.numerics import Spectrum, find_rhythm, inverse_tube, median
from workstation_plugins.aortic._priors import path_prior

POINTS = 96
ORDERS = np.arange(1, 17)
_ARTERIAL_HZ = 14.0  # for a human
_PHASES = 2 * np.pi * np.outer(np.arange(POINTS) / POINTS, ORDERS)
_WAVES = 2 * np.exp(-1j * _PHASES).astype(np.complex64).view(np.float32).T
"""From the harmonics' real and imaginary parts, in turn, to a beat's samples."""

Waves = NDArray[np.float32]
"""Beats as samples. Single precision is ample for judging their shapes, and quicker."""


@dataclass(frozen=True)
class MeanBeat:
    beat_s: float
    harmonics: Spectrum
    """A row a line, a column for each of `ORDERS`, on one clock."""

    @property
    def s(self) -> Spectrum:
        return np.asarray(2j * np.pi * ORDERS / self.beat_s, dtype=np.complex128)

    def arterial(self, time_scale: float) -> Spectrum:
        """The harmonics, less those that the catheter shapes more than the arteries do."""
        relative = np.abs(self.s) * time_scale / (2 * np.pi * _ARTERIAL_HZ)
        return np.asarray(self.harmonics / (1 + relative**6))


def mean_beat(window: Window) -> MeanBeat:
    """Over the beats of ordinary length, so that ectopic ones and their pauses are left out."""
    starts = _starts(window)
    lengths = np.diff(starts)
    departure = np.abs(lengths / median(lengths) - 1)
    ordinary = departure <= max(0.12, median(departure))
    phase = np.linspace(0, 1, POINTS + 1)
    positions = starts[:-1][ordinary, None] + lengths[ordinary, None] * phase
    indices = np.arange(len(window.lines[0].samples))
    beats = np.array([np.interp(positions, indices, x.samples).mean(axis=0) for x in window.lines])
    beats -= (beats[:, -1:] - beats[:, :1]) * phase
    harmonics = np.fft.rfft(beats[:, :-1])[:, ORDERS] / POINTS
    return MeanBeat(float(lengths[ordinary].mean()) / window.rate_hz, harmonics)


def _starts(window: Window) -> FloatArray:
    """The sample at which each beat begins: from the valve network, or else from the first line."""
    if window.reading and len(window.reading.openings_s) > 1:
        return (window.reading.openings_s - window.start_s) * window.rate_hz
    rhythm = find_rhythm(
        window.lines[0].samples,
        window.rate_hz,
        time_scale=window.species.time_scale,
        shortest_beat_s=max(window.species.shortest_beat_s, 0.7 * window.beat_s),
    )
    if rhythm is None:
        raise CannotEstimate("no regular pulse")
    return rhythm.upstrokes.astype(np.float64)


def waves(harmonics: Spectrum) -> Waves:
    """One beat of `POINTS` samples, with no mean, for each row of `harmonics`."""
    return np.ascontiguousarray(harmonics, np.complex64).view(np.float32) @ _WAVES


def feet(harmonics: Spectrum) -> FloatArray:
    """The phase, from 0 to 1, of each row's foot by intersecting tangents."""
    pressure, slope = waves(harmonics), waves(harmonics * (2j * np.pi * ORDERS))
    rows, steepest = np.arange(len(pressure)), slope.argmax(axis=1)
    trough = pressure[rows[:, None], steepest[:, None] - np.arange(POINTS // 5)].min(axis=1)
    climb = (pressure[rows, steepest] - trough) / slope[rows, steepest]
    return np.asarray((steepest / POINTS - climb) % 1)


def arrivals_s(window: Window, beat: MeanBeat) -> FloatArray:
    """When the foot reaches each line, on the mean beat's clock.

    Each is sought behind its path's usual tube. At a fast rate a limb's ringing can be steeper
    than its upstroke, and one line can lag another by half a beat.
    """
    priors = [path_prior(line, window.species) for line in window.lines]
    inverses = np.array([inverse_tube(beat.s, *prior.tube) for prior in priors])
    phases = feet(inverses * beat.arterial(window.species.time_scale))
    phases = phases[0] + wrapped(phases - phases[0])
    return np.asarray(phases * beat.beat_s + [prior.transit_s for prior in priors])


def wrapped(phase: FloatArray) -> FloatArray:
    """A difference of phases, brought into -0.5 to 0.5."""
    return (phase + 0.5) % 1 - 0.5
