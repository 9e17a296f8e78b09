"""The kind of plugin that measures a channel, and what passes between it and the host."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from workstation.dsp.filters import derivative_kernel, filtered, low_pass_kernel
from workstation.model.arrays import FloatArray
from workstation.model.results.columns import Column, Mark
from workstation.model.results.heading import HEARTBEAT, NO_CYCLE, Columns
from workstation.model.species import LONGEST_BEAT_S, Species
from workstation.plugin_api._estimators import CannotEstimate, Plugin

MEASURES_GROUP = "workstation.measures"
BUILT_IN = "workstation_plugins."
"""How the entry points of the plugins that come with the workstation begin."""


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    """Some seconds of one channel, with no NaN.

    The host has drawn a line through each gap and flush, and voids the cycles that touch one.
    """

    samples: FloatArray
    rate_hz: float
    species: Species
    site: str = ""
    unit: str = ""
    start_s: float = 0.0
    recorded_hz: float = math.inf
    """The channel's rate before the host resampled it."""
    mmhg_per_unit: float = math.nan
    """NaN unless `unit` is one of pressure."""
    ml_s_per_unit: float = math.nan
    """NaN unless `unit` is one of flow."""
    others: Mapping[str, "Excerpt"] = field(default_factory=dict)
    """The same samples' worth of each of the measure's `needs_sites`, by site."""
    outputs: Mapping[str, Columns] = field(default_factory=dict)
    """The rows that begin in it of each of the measure's `needs_outputs`, as an array a column."""

    def place_of(self, times_s: ArrayLike) -> FloatArray:
        """Turn times, such as those of another output's rows, into places in `samples`."""
        return (np.asarray(times_s, np.float64) - self.start_s) * self.rate_hz

    def smoothed(self, cutoff_hz: float | None = None) -> FloatArray:
        """The samples through a low-pass, by default at the species' `band_hz`."""
        kernel = low_pass_kernel(self.rate_hz, cutoff_hz or self.species.band_hz)
        return filtered(self.samples, kernel)

    def derivative(self, cutoff_hz: float | None = None) -> FloatArray:
        """The slope of `smoothed`, in `unit` a second. Every dP/dt of a channel is this one."""
        kernel = derivative_kernel(self.rate_hz, cutoff_hz or self.species.band_hz)
        return filtered(self.samples, kernel)


@dataclass(frozen=True, kw_only=True)
class Cycles:
    """The cycles of an excerpt, in order. Each array has a value for each of them."""

    starts: ArrayLike
    """In samples from the excerpt's first, with any fraction."""
    ends: ArrayLike
    """Likewise; NaN for one whose end is not in the excerpt."""
    values: Mapping[str, ArrayLike]
    """By the name of each declared column; NaN where a value cannot be measured."""
    reasons: Sequence[str] = ()
    """Why each cycle is not valid, or "" if it is. Leave it out if all are."""
    warning: str = ""
    """What users must know of every row, such as a rate that is too low."""
    marks: Mapping[str, ArrayLike] = field(default_factory=dict)
    """By the name of each declared mark, its places in samples; NaN where a cycle has none."""


class Measure(Plugin, ABC):
    """One channel's own numbers, a row a cycle. The host does the streaming.

    It calls `measure` with overlapping excerpts, and keeps each cycle once. Keep no state.
    """

    api_version = 3
    sites: ClassVar[tuple[str, ...]]
    """It measures every channel at one of these. A name that is new becomes a site."""
    columns: ClassVar[tuple[Column, ...]]
    begins: ClassVar[str] = "The start of the cycle"
    """The definition of each row's `time_s`."""
    needs_mmhg: ClassVar[bool] = False
    """Whether samples come in mmHg. A channel in no unit of pressure then has no valid row."""
    needs_sites: ClassVar[tuple[str, ...]] = ()
    """Other sites whose samples it needs. It measures nothing in a session that lacks one."""
    needs_outputs: ClassVar[tuple[str, ...]] = ()
    """Other sites whose own tables it needs, or `AORTIC_ESTIMATE` for the aortic beats."""
    marks: ClassVar[tuple[Mark, ...]] = ()
    """A cycle's moments other than its start, which lanes draw."""
    start_title: ClassVar[str] = "start"
    """What people call the start of a cycle, such as "foot"."""
    cycle_title: ClassVar[str] = HEARTBEAT
    """What a row is. Unless it is a "heartbeat", rejecting one of those leaves the row alone."""
    no_cycle_reason: ClassVar[str] = NO_CYCLE
    """For a stretch between cycles that is too long to be one."""

    @abstractmethod
    def measure(self, excerpt: Excerpt) -> Cycles:
        """Find and measure every cycle. `CannotEstimate` gives the reason for having none."""

    def measure_again(self, excerpt: Excerpt, placed: Cycles) -> Cycles:
        """Measure cycles whose `starts`, `ends` and any `marks` that are not NaN a user has set.

        It is called in the reviewer's own process, and so only for the built-in measures.
        """
        raise CannotEstimate("it cannot measure a cycle that was moved")

    def rate_hz(self, species: Species, recorded_hz: float) -> float:
        """The rate to which the host resamples the channel."""
        return min(max(recorded_hz, species.analysis_rate_hz), 4 * species.analysis_rate_hz)

    def longest_s(self, species: Species) -> float:
        """A longer cycle is not valid. An excerpt has twice this before the first new cycle."""
        return LONGEST_BEAT_S

    def lookahead_s(self, species: Species) -> float:
        """How much signal must follow a cycle before it is final. Live rows lag by this."""
        return 0.5
