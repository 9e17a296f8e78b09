"""Public. Numerics that any plugin may use; the names in `__all__` keep working."""

from workstation.dsp.alignment import advanced, lag_behind
from workstation.dsp.beat_rises import beat_rises
from workstation.dsp.beat_shape import diastolic
from workstation.dsp.filters import filtered, notch_kernel
from workstation.dsp.pulse import Rhythm, find_rhythm, standardised
from workstation.dsp.resample import resampled
from workstation.dsp.runs import true_runs
from workstation.dsp.smooth import centred_max, gaussian, median
from workstation.dsp.spans import Spans, at, neighbours, rows_from
from workstation.dsp.spectrum import pulse_bins
from workstation.dsp.tube import Spectrum, coded_tube, decoded_tubes, inverse_tube
from workstation.dsp.upstrokes import find_rises, usual_strength

__all__ = [
    "Rhythm",
    "Spans",
    "Spectrum",
    "advanced",
    "at",
    "beat_rises",
    "centred_max",
    "coded_tube",
    "decoded_tubes",
    "diastolic",
    "filtered",
    "find_rhythm",
    "find_rises",
    "gaussian",
    "inverse_tube",
    "lag_behind",
    "median",
    "neighbours",
    "notch_kernel",
    "pulse_bins",
    "resampled",
    "rows_from",
    "standardised",
    "true_runs",
    "usual_strength",
]
