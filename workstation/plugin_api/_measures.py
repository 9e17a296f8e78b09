"""The kind of plugin that measures one channel, and what passes between it and the host."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from workstation.dsp.filters import derivative_kernel, filtered, low_pass_kernel
from workstation.model.arrays import FloatArray
from workstation.model.results.outputs import Column
from workstation.model.species import LONGEST_BEAT_S, Species
from workstation.plugin_api._estimators import Plugin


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

    @abstractmethod
    def measure(self, excerpt: Excerpt) -> Cycles:
        """Find and measure every cycle. `CannotEstimate` gives the reason for having none."""

    def rate_hz(self, species: Species, recorded_hz: float) -> float:
        """The rate to which the host resamples the channel."""
        return min(max(recorded_hz, species.analysis_rate_hz), 4 * species.analysis_rate_hz)

    def longest_s(self, species: Species) -> float:
        """A longer cycle is not valid. An excerpt has twice this before the first new cycle."""
        return LONGEST_BEAT_S

    def lookahead_s(self, species: Species) -> float:
        """How much signal must follow a cycle before it is final. Live rows lag by this."""
        return 0.5
