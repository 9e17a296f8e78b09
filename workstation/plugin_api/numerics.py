"""Public. Numerics that any plugin may use; the names in `__all__` keep working."""

from workstation.dsp.alignment import advanced, lag_behind
from workstation.dsp.pulse import Rhythm, find_rhythm
from workstation.dsp.resample import resampled
from workstation.dsp.runs import true_runs
from workstation.dsp.smooth import gaussian, median
from workstation.dsp.spans import Spans
from workstation.dsp.tube import Spectrum, inverse_tube
from workstation.dsp.upstrokes import find_rises

__all__ = [
    "Rhythm",
    "Spans",
    "Spectrum",
    "advanced",
    "find_rhythm",
    "find_rises",
    "gaussian",
    "inverse_tube",
    "lag_behind",
    "median",
    "resampled",
    "true_runs",
]
