"""Cuts one channel into the excerpts that a measure is given, with its gaps and flushes bridged."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from workstation.analysis.measures.flushes import FLUSH, flushed
from workstation.dsp.filters import bridged
from workstation.dsp.resample import Resampler
from workstation.dsp.tape import Tape
from workstation.model.annotations.kinds import GAP
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.species import Species
from workstation.plugin_api import Excerpt

Flaws = dict[str, NDArray[np.bool_]]
"""By reason, which samples of an excerpt cannot be used."""

_LARGEST = 1e30


class Excerpts:
    """One channel at a measure's rate. Sample 0 lies at `start_s`."""

    def __init__(
        self, channel: Channel, species: Species, rate_hz: float, start_s: float, *, in_mmhg: bool
    ) -> None:
        """If it is wanted `in_mmhg` and is a pressure, it is converted."""
        self._channel = channel
        self._species = species
        self._rate_hz = rate_hz
        self._start_s = start_s
        self._factor = 1.0
        self._converted = channel
        if in_mmhg and channel.mmhg_per_unit:
            self._factor = channel.mmhg_per_unit
            self._converted = replace(channel, unit="mmHg")
        self._resampler = Resampler(channel.rate_hz, rate_hz, start_s - channel.start_s)
        self._samples = Tape()

    def write(self, start: int, values: FloatArray) -> None:
        """Take calibrated samples. Any that are skipped count as missing."""
        converted = np.where(np.abs(values) < _LARGEST, values * self._factor, np.nan)
        self._resampler.write(start, converted)

    def available(self, *, ended: bool) -> int:
        return self._resampler.available(ended=ended)

    def cut(self, first: int, stop: int) -> tuple[Excerpt, Flaws]:
        """Make an excerpt. No later one may begin before it."""
        if stop > self._samples.stop:
            self._samples.append(self._resampler.take(self._samples.stop, stop))
        self._samples.forget_before(first)
        samples, flaws = self._cleaned(self._samples.read(first, stop))
        excerpt = Excerpt(
            samples=samples,
            rate_hz=self._rate_hz,
            species=self._species,
            site=self._channel.site,
            unit=self._converted.unit,
            start_s=self._start_s + first / self._rate_hz,
            recorded_hz=self._channel.rate_hz,
            mmhg_per_unit=self._converted.mmhg_per_unit or math.nan,
            ml_s_per_unit=self._converted.ml_s_per_unit or math.nan,
        )
        return excerpt, flaws

    def _cleaned(self, samples: FloatArray) -> tuple[FloatArray, Flaws]:
        flaws = {GAP: np.isnan(samples)}
        if mmhg_per_unit := self._converted.mmhg_per_unit:
            pressure_mmhg = mmhg_per_unit * bridged(samples)
            is_flushed = flushed(pressure_mmhg, self._rate_hz, self._channel.site, self._species)
            flaws = {FLUSH: is_flushed} | flaws
            samples = np.where(is_flushed, np.nan, samples)
        return bridged(samples), {reason: x for reason, x in flaws.items() if x.any()}
