"""What is read from one beat of aortic pressure, in an analysis and after a mark is moved."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from workstation.dsp.smooth import Signal, gaussian, gradient

LEAD = 12
"""The trough is sought from this many samples before an onset, at the analysis rate."""
_TROUGH_AFTER = 6
_PEAK_FLOW = 0.3
_IMPEDANCE_HARMONICS = range(3, 9)


def pressures(samples: Signal, rate_hz: float) -> dict[str, Any]:
    """Measure a beat of two or more samples, which follow `LEAD` others that may be NaN.

    The keys are fields of `Beat`.
    """
    beat, foot = samples[LEAD:], samples[: LEAD + _TROUGH_AFTER]
    peak, mean = int(beat.argmax()), float(beat.mean())
    trough = float(gaussian(foot[np.isfinite(foot)], 1.0).min())
    return {
        "systolic_mmhg": float(beat[peak]),
        # A weak early beat starts high, and pressure may fall far below that in its pause.
        "diastolic_mmhg": trough if trough < mean else float(beat.min()),
        "mean_mmhg": mean,
        "pulse_mmhg": float(beat[peak]) - trough,
        "dpdt_max_mmhg_s": float(gradient(beat[: peak + 2]).max()) * rate_hz,
    }


def waves(beat: Signal, notch: int, pulse_mmhg: float) -> dict[str, Any]:
    """Measure the reflected wave of a beat whose ejection ends at sample `notch`."""
    early, late = beat[: round(0.35 * notch) + 1], beat[round(0.55 * notch) : notch + 1]
    return {
        "augmentation_percent": 100 * float(late.max() - early.max()) / pulse_mmhg,
        "reflection": reflection_magnitude(beat, notch),
    }


def reflection_magnitude(pressure: Signal, notch: int) -> float:
    """Wave separation with an assumed flow, whose height is set by the high harmonics."""
    steps = np.arange(len(pressure))
    flow = np.interp(steps, (0, _PEAK_FLOW * notch, notch), (0, 1, 0))
    level = pressure - steps * ((pressure[-1] - pressure[0]) / steps[-1])
    high = np.array([level, flow]) @ _high_harmonics(len(pressure))
    driven = flow * math.sqrt((high[0] @ high[0]) / (high[1] @ high[1]))
    backward, forward = level - driven, level + driven
    return float((backward.max() - backward.min()) / (forward.max() - forward.min()))


@lru_cache(maxsize=256)
def _high_harmonics(count: int) -> Signal:
    phases = np.outer(2 * np.pi * np.arange(count) / count, _IMPEDANCE_HARMONICS)
    return np.hstack([np.cos(phases), np.sin(phases)])
