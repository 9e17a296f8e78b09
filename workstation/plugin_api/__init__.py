"""The contract that plugins are written against; docs/plugins.md is its manual.

Public: a plugin that imports only the names in `__all__` keeps working in every later release.
Later versions only add: fields on what the host passes in, and optional members with defaults.
"""

from workstation.model.arrays import FloatArray
from workstation.model.channel import ARTERIAL_SITES
from workstation.model.results.beat import Beat
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.catheter import Catheter
from workstation.model.results.columns import Column, Mark
from workstation.model.results.trained_filter import load_filter
from workstation.model.species import Species
from workstation.plugin_api._data import Line, Reading, Report, Trace, Window
from workstation.plugin_api._estimators import (
    API_VERSION,
    AorticEstimator,
    CannotEstimate,
    Parameters,
    StrokeVolumeEstimator,
)
from workstation.plugin_api._measures import Cycles, Excerpt, Measure

__all__ = [
    "AORTIC_ESTIMATE",
    "API_VERSION",
    "ARTERIAL_SITES",
    "AorticEstimator",
    "Beat",
    "CannotEstimate",
    "Catheter",
    "Column",
    "Cycles",
    "Excerpt",
    "FloatArray",
    "Line",
    "Mark",
    "Measure",
    "Parameters",
    "Reading",
    "Report",
    "Species",
    "StrokeVolumeEstimator",
    "Trace",
    "Window",
    "load_filter",
]
