"""The model that the linear estimators share: one FIR filter a line, summed."""

from abc import ABC
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from workstation.plugin_api import (
    AorticEstimator,
    CannotEstimate,
    FloatArray,
    Parameters,
    Report,
    Window,
)
from workstation.plugin_api.numerics import Spectrum
from workstation_plugins.aortic._priors import aortic_mean_mmhg

Responses = Callable[[Spectrum], Spectrum]
"""Each line's gain into the estimate, a row a line, at each complex frequency s."""


class FilterParameters(Parameters):
    bandwidth_hz: float = Field(
        default=18,
        ge=4,
        le=40,
        title="Bandwidth (Hz)",
        description="Of the estimate, for a human; it is scaled up for faster species",
    )


class PaperParameters(FilterParameters):
    published: bool = Field(
        default=False,
        title="As published",
        description="Follow the paper, with no prior. On real arteries this is much less accurate",
    )


@dataclass(frozen=True)
class LineFilters:
    kernels: FloatArray
    """A row a line."""
    lookahead: int
    offset_mmhg: float
    report: Report


class FilterEstimator(AorticEstimator[LineFilters], ABC):
    parameters: FilterParameters = FilterParameters()

    def reconstruct(self, window: Window, model: LineFilters) -> FloatArray:
        count = len(window.lines[0].samples)
        total = np.full(count, model.offset_mmhg)
        for line, kernel in zip(window.lines, model.kernels, strict=True):
            total += np.convolve(line.samples, kernel)[model.lookahead :][:count]
        return total

    def report(self, model: LineFilters) -> Report:
        return model.report

    def _filters(self, window: Window, responses: Responses, report: Report) -> LineFilters:
        """Within the bandwidth, with unit gain, and moved to the aorta's likely mean."""
        cutoff_hz = self.parameters.bandwidth_hz / window.species.time_scale

        def limited(s: Spectrum) -> Spectrum:
            return responses(s) / np.exp2((s.imag / (2 * np.pi * cutoff_hz)) ** 4)

        kernels, ahead = self._kernels(window, limited, 1.9 * cutoff_hz)
        kernels /= _nonzero(kernels.sum())
        offset_mmhg = aortic_mean_mmhg(window) - kernels.sum(axis=1) @ line_means(window)
        return LineFilters(kernels, ahead, float(offset_mmhg), report)

    def _scaled_filters(
        self, window: Window, responses: Responses, top_hz: float, mean_mmhg: float, report: Report
    ) -> LineFilters:
        """Make filters as the papers do: the whole band, scaled to give `mean_mmhg`."""
        kernels, ahead = self._kernels(window, responses, top_hz)
        gain = mean_mmhg / _nonzero(kernels.sum(axis=1) @ line_means(window))
        return LineFilters(gain * kernels, ahead, 0.0, report)

    def _kernels(
        self, window: Window, responses: Responses, top_hz: float
    ) -> tuple[FloatArray, int]:
        ahead = int(self.lookahead_s(window.species) * window.rate_hz)
        behind = int(self.lookback_s(window.species) * window.rate_hz)
        size = 2 * (ahead + behind)
        frequencies_hz = np.fft.rfftfreq(size, 1 / window.rate_hz)
        gains = responses(2j * np.pi * frequencies_hz[frequencies_hz <= top_hz])
        return np.roll(np.fft.irfft(gains, size), ahead, axis=1)[:, : ahead + behind + 1], ahead

    def _most_advance_s(self, window: Window) -> float:
        """The look-ahead that is left for transit, once the low-pass filter has had its part."""
        return self.lookahead_s(window.species) - 0.04 * window.species.time_scale


def line_means(window: Window) -> FloatArray:
    return np.array([line.samples.mean() for line in window.lines])


def shares(weights: Sequence[float]) -> FloatArray:
    """Scale weights to a column that sums to 1."""
    return np.asarray(np.array(weights)[:, None] / sum(weights))


def _nonzero(gain: float) -> float:
    if not abs(gain) > 1e-9:
        raise CannotEstimate("the identified paths pass no mean pressure")
    return gain
