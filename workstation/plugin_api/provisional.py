"""Internal. What only the built-in plugins need so far. Any release may change it."""

from workstation.dsp import oscillometry
from workstation.dsp.oscillometry import LEVEL_SPAN_S, LEVEL_STEP_S
from workstation.dsp.spectrum import pulse_bins
from workstation.dsp.tube import coded_tube, decoded_tubes
from workstation.model.cuff import COMMAND_SITE, CUFF_SITES, SAMPLES_A_CYCLE, CuffReading
from workstation.model.errors import WorkstationError
from workstation.model.trained_filter import load_filter

__all__ = [
    "COMMAND_SITE",
    "CUFF_SITES",
    "LEVEL_SPAN_S",
    "LEVEL_STEP_S",
    "SAMPLES_A_CYCLE",
    "CuffReading",
    "WorkstationError",
    "coded_tube",
    "decoded_tubes",
    "load_filter",
    "oscillometry",
    "pulse_bins",
]
