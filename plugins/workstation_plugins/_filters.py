"""The model that the linear estimators share: one FIR filter a line, summed."""

from abc import ABC
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from workstation.dsp.tube import Spectrum
from workstation.plugin_api import AorticEstimator, FloatArray, Parameters, Report, Window

Response = Callable[[Spectrum], Spectrum]
"""A filter's gain at each complex frequency s."""


class FilterParameters(Parameters):
    bandwidth_hz: float = Field(
        default=18,
        ge=4,
        le=40,
        title="Bandwidth (Hz)",
        description="Of the estimate, for a human; it is scaled up for faster species",
    )


@dataclass(frozen=True)
class LineFilters:
    kernels: tuple[FloatArray, ...]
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

    def _filters(
        self,
        window: Window,
        responses: Sequence[Response],
        weights: Sequence[float],
        report: Report,
    ) -> LineFilters:
        """The weighted mean of each line through its response, at the highest line's mean.

        Mean pressure only falls downstream, so the highest line is the nearest to the aorta's.
        """
        ahead = int(self.lookahead_s(window.species) * window.rate_hz)
        behind = int(self.lookback_s(window.species) * window.rate_hz)
        size = 2 * (ahead + behind)
        frequencies_hz = np.fft.rfftfreq(size, 1 / window.rate_hz)
        cutoff_hz = self.parameters.bandwidth_hz / window.species.time_scale
        low_pass = np.exp(-np.log(2) * (frequencies_hz / cutoff_hz) ** 4)
        band = low_pass > 1e-4
        shares = np.array(weights) / sum(weights)
        kernels = []
        for response, share in zip(responses, shares, strict=True):
            gain = response(2j * np.pi * frequencies_hz[band]) * low_pass[band]
            kernel = np.roll(np.fft.irfft(gain, size), ahead)[: ahead + behind + 1]
            kernels.append(share * kernel / kernel.sum())
        means = np.array([line.samples.mean() for line in window.lines])
        from workstation_plugins._priors import path_prior
        loss = np.array([path_prior(line, window.species).mean_loss for line in window.lines])
        return LineFilters(tuple(kernels), ahead, float((means*(1+loss)).max() - shares @ means), report)

    def _most_advance_s(self, window: Window) -> float:
        """The look-ahead that is left for transit, once the low-pass filter has had its part."""
        return self.lookahead_s(window.species) - 0.04 * window.species.time_scale
