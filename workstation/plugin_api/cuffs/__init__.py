"""Reads a cuff's deflation, for the cuff estimators and the recorder's protocol alike.

Public: the names in `__all__` keep working.
"""

from workstation.model.rigs.cuff import COMMAND_SITE, CUFF_SITES, CuffReading
from workstation.plugin_api.cuffs._deflations import (
    LEVEL_SPAN_S,
    LEVEL_STEP_S,
    last_deflation,
    levels_mmhg,
)
from workstation.plugin_api.cuffs._limb_law import KNOTS_MMHG, limb_volumes
from workstation.plugin_api.cuffs._oscillometry import read_deflation

__all__ = [
    "COMMAND_SITE",
    "CUFF_SITES",
    "KNOTS_MMHG",
    "LEVEL_SPAN_S",
    "LEVEL_STEP_S",
    "CuffReading",
    "last_deflation",
    "levels_mmhg",
    "limb_volumes",
    "read_deflation",
]
