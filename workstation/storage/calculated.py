"""The samples of calculated channels, worked out from their sources whenever they are read."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from workstation.dsp import filters
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recipe import DERIVATIVE, DIFFERENCE, LOW_PASS, NOTCH, Recipe
from workstation.model.recording import Recording, Samples
from workstation.storage.retimed import on_true_time

Sources = Mapping[str, tuple[Channel, Samples]]

_KERNELS = {
    NOTCH: filters.notch_kernel,
    LOW_PASS: filters.low_pass_kernel,
    DERIVATIVE: filters.derivative_kernel,
}


class CalculatedSamples:
    """What a recipe makes. A sample is missing wherever its source's is, and nowhere else."""

    def __init__(self, recipe: Recipe, sources: Sources, *, is_growing: bool = False) -> None:
        """While its sources grow, it ends where the samples that it needs do."""
        self._channel, self._source = sources[recipe.source]
        self._minus = sources[recipe.minus] if recipe.kind == DIFFERENCE else None
        self._kernel = np.ones(1)
        if not self._minus:
            self._kernel = _KERNELS[recipe.kind](self._channel.rate_hz, recipe.hz)
        self._is_growing = is_growing

    def __len__(self) -> int:
        if not self._is_growing:
            return len(self._source)
        if not self._minus:
            return max(len(self._source) - len(self._kernel) // 2, 0)
        other, samples = self._minus
        end_s = other.start_s + (len(samples) - 1) / other.rate_hz
        return min(len(self._source), self._channel.index_at(end_s))

    def __getitem__(self, span: slice, /) -> FloatArray:
        start, stop, _ = span.indices(len(self))
        if stop <= start:
            return np.empty(0)
        if self._minus:
            return self._source[start:stop] - self._at_own_times(*self._minus, start, stop)
        first = max(start - len(self._kernel) // 2, 0)
        values = self._source[first : stop + len(self._kernel) // 2]
        result = filters.filtered(filters.bridged(values), self._kernel)
        return np.where(np.isfinite(values), result, np.nan)[start - first : stop - first]

    def _at_own_times(self, other: Channel, samples: Samples, start: int, stop: int) -> FloatArray:
        own = self._channel
        times_s = own.start_s + np.arange(start, stop) / own.rate_hz
        factor = (other.mmhg_per_unit or 1) / (own.mmhg_per_unit or 1)
        return factor * interpolated(other, samples, times_s)


def interpolated(channel: Channel, samples: Samples, times_s: FloatArray) -> FloatArray:
    """Interpolate a channel at rising times; NaN outside it."""
    places = np.round((times_s - channel.start_s) * channel.rate_hz, 6)
    first = max(math.floor(places[0]), 0)
    if not len(values := samples[first : max(math.ceil(places[-1]) + 1, first)]):
        return np.full(len(times_s), np.nan)
    return np.asarray(np.interp(places - first, np.arange(len(values)), values, np.nan, np.nan))


def with_calculated(recording: Recording) -> Recording:
    """Add the recording's calculated channels after its own, all on the session's clock.

    One that can no longer be made, as after its source's unit was changed, is left out.
    """
    recording = on_true_time(recording)
    known = {x[0].name: x for x in zip(recording.channels, recording.samples, strict=True)}
    warnings = list(recording.warnings)
    for recipe in recording.recipes:
        try:
            channel = recipe.channel_among([channel for channel, _ in known.values()])
        except WorkstationError as error:
            warnings.append(str(error))
        else:
            known[recipe.name] = channel, CalculatedSamples(recipe, known)
    channels, samples = zip(*known.values(), strict=True)
    return replace(recording, channels=channels, samples=samples, recipes=(), warnings=warnings)
