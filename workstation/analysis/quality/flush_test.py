"""A line's natural frequency and damping, from how it rings when a flush is let go."""

import math

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.results.catheter import Catheter
from workstation.model.species import Species

_LEAST_DROP_MMHG = 40.0
_LEAST_SAMPLES = 16
_LEAST_EXPLAINED = 0.8
_LEAST_SWING = 0.6
_LEAST_SEEN = 0.3
"""Of the drop. A line that is too quick to show this much leaves only its pulse to be fitted."""


def flush_response(pressure: FloatArray, rate_hz: float, species: Species) -> Catheter | None:
    """Fit a line's response to `pressure`, which runs from within a flush to after it, or None.

    A second-order step is fitted over a slow curve for the pulse. Its damping is the ζ of the usual
    rule on successive swings, and it also serves a line that has too few swings for that.
    """
    if not np.isfinite(pressure).all() or len(pressure) < _LEAST_SAMPLES:
        return None
    level, after = np.percentile(pressure, 85), np.median(pressure[-len(pressure) // 4 :])
    high = np.abs(pressure - level) < 0.06 * (level - after)
    held = np.flatnonzero(np.convolve(high, np.ones(5), "valid") == 5)
    if level - after < _LEAST_DROP_MMHG or not len(held):
        return None
    count = max(round(0.2 * species.time_scale * rate_hz), _LEAST_SAMPLES)
    ringing = pressure[held[-1] + 5 :][:count]
    if len(ringing) < count or np.ptp(ringing) < _LEAST_SEEN * (level - after):
        return None
    cycles, dampings = np.geomspace(0.5 / count, 0.4, 40), np.geomspace(0.04, 2.5, 24)
    for _ in range(3):
        cycle, damping, explained = _best(ringing, cycles, dampings)
        cycles, dampings = (
            best * np.geomspace(axis[0] / axis[1], axis[1] / axis[0], 9)
            for best, axis in ((cycle, cycles), (damping, dampings))
        )
    # A gentle release can be fitted as a slow ringing, but it never swings below the pulse.
    overshoot = math.exp(-math.pi * damping / math.sqrt(1 - damping**2)) if damping < 0.6 else -1
    has_swung = after - ringing.min() > _LEAST_SWING * overshoot * (level - after)
    is_readable = explained > _LEAST_EXPLAINED and cycle < 0.35 and has_swung
    return Catheter(cycle * rate_hz, damping) if is_readable else None


def _best(
    ringing: FloatArray, cycles: FloatArray, dampings: FloatArray
) -> tuple[float, float, float]:
    """Cycles a sample, damping, and the share of the ringing that they explain."""
    cycle, damping = (axis.reshape(-1, 1) for axis in np.meshgrid(cycles, dampings))
    steps = np.arange(len(ringing))
    root = np.sqrt((1 - damping**2).astype(complex)) + 1e-6
    slow, fast = (np.exp(2 * np.pi * cycle * (sign * root - damping) * steps) for sign in (-1j, 1j))
    modes = np.stack([(slow + fast).real, ((fast - slow) / (1j * root)).real], axis=2)
    pulse = np.linalg.qr(np.vander(steps / len(steps), 3))[0]
    modes -= pulse @ (pulse.T @ modes)
    rest = ringing - pulse @ (pulse.T @ ringing)
    explained = np.sum((rest @ np.linalg.qr(modes)[0]) ** 2, axis=1) / (rest @ rest + 1e-12)
    best = int(explained.argmax())
    return float(cycle[best, 0]), float(damping[best, 0]), float(explained[best])
