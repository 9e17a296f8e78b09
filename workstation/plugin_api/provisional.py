"""Internal. What only the built-in plugins need so far. Any release may change it."""

from workstation.dsp.beat_rises import beat_rises
from workstation.dsp.filters import filtered, notch_kernel
from workstation.dsp.pulse import standardised
from workstation.dsp.smooth import centred_max
from workstation.dsp.spans import at, neighbours, rows_from
from workstation.dsp.spectrum import pulse_bins
from workstation.dsp.tube import coded_tube, decoded_tubes
from workstation.dsp.upstrokes import usual_strength
from workstation.model.channel import ARTERIAL_SITES
from workstation.model.errors import WorkstationError
from workstation.model.results.trained_filter import load_filter
from workstation.model.rigs.cuff import COMMAND_SITE, CUFF_SITES, SAMPLES_A_CYCLE, CuffReading
from workstation.plugin_api.cuffs import _deflations as deflations
from workstation.plugin_api.cuffs import _limb_law as limb_law
from workstation.plugin_api.cuffs import _oscillometry as oscillometry

__all__ = [
    "ARTERIAL_SITES",
    "COMMAND_SITE",
    "CUFF_SITES",
    "SAMPLES_A_CYCLE",
    "CuffReading",
    "WorkstationError",
    "at",
    "beat_rises",
    "centred_max",
    "coded_tube",
    "decoded_tubes",
    "deflations",
    "filtered",
    "limb_law",
    "load_filter",
    "neighbours",
    "notch_kernel",
    "oscillometry",
    "pulse_bins",
    "rows_from",
    "standardised",
    "usual_strength",
]
