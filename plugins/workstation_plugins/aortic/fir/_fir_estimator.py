"""What the FIR methods share. Each adds only its way of solving the cross relation.

The cross relation cannot see a filter that is common to the paths. So unless `published` is on,
each method starts from the species' usual tubes and leaves them only as far as the lines demand.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from pydantic import Field

from workstation.plugin_api import CannotEstimate, FloatArray, Report, Species, Window
from workstation.plugin_api.numerics import Spectrum, resampled
from workstation_plugins.aortic._filters import (
    FilterEstimator,
    LineFilters,
    PaperParameters,
    line_means,
)
from workstation_plugins.aortic._priors import path_prior
from workstation_plugins.aortic.fir._fir import cross_relation, deconvolver
from workstation_plugins.aortic.fixed import usual_inverses, usual_transits_s

_RATE_HZ, _ORDER = 50.0, 26  # for a human: half a second, in which a path's ringing dies away
_LEAD = 2  # taps before the pulse arrives, for the skirt of a delay between samples


class FirParameters(PaperParameters):
    order: int = Field(
        default=0,
        ge=0,
        le=64,
        title="Order",
        description="Taps of each path; 0 for the method's own",
    )
    fir_rate_hz: float = Field(
        default=0,
        ge=0,
        le=2000,
        title="Rate of the taps (Hz)",
        description="0 for the method's own",
    )
    prior_weight: float = Field(
        default=5.0,
        gt=0,
        le=1000,
        title="Weight of the prior",
        description="How firmly the paths are held to the species' usual ones, unless published",
    )


class FirEstimator(FilterEstimator, ABC):
    min_lines = 2
    parameters: FirParameters = FirParameters()
    paper_rate_hz: ClassVar[float]
    paper_window_s: ClassVar[float]

    @abstractmethod
    def published_paths(self, signals: FloatArray) -> FloatArray:
        """A row a line, by the paper's method, from the lines at the taps' rate."""

    @abstractmethod
    def held_paths(self, gram: FloatArray, usual: FloatArray) -> FloatArray:
        """Paths near `usual` that make hᵀ `gram` h small. Leaving `usual` by 1 costs about 1."""

    def identify(self, window: Window) -> LineFilters:
        rate_hz = self._rate_hz(window.species)
        signals = np.array([resampled(x.samples, window.rate_hz, rate_hz) for x in window.lines])
        if signals.shape[1] < 3 * len(signals) * (self.parameters.order or _ORDER):
            raise CannotEstimate("too little signal for paths of this order")
        try:
            if self.parameters.published:
                return self._as_published(window, signals)
            return self._held(window, signals - signals.mean(axis=1, keepdims=True))
        except np.linalg.LinAlgError:
            raise CannotEstimate("the lines do not fix the paths") from None

    def window_s(self, species: Species) -> float:
        return self.paper_window_s if self.parameters.published else super().window_s(species)

    def lookback_s(self, species: Species) -> float:
        return self._margin_s(species) if self.parameters.published else super().lookback_s(species)

    def lookahead_s(self, species: Species) -> float:
        return (
            self._margin_s(species) if self.parameters.published else super().lookahead_s(species)
        )

    def _as_published(self, window: Window, signals: FloatArray) -> LineFilters:
        return self._deconvolved(window, self.published_paths(signals))

    def _deconvolved(self, window: Window, paths: FloatArray) -> LineFilters:
        rate_hz = self._rate_hz(window.species)
        margin = int(0.8 * self._margin_s(window.species) * rate_hz)
        weights = deconvolver(paths, margin, margin, ridge=1e-10)
        times_s = np.arange(-margin, margin + 1) / rate_hz
        return self._scaled_filters(
            window,
            lambda s: weights @ np.exp(np.outer(times_s, s)),
            rate_hz / 2,
            self._published_mean_mmhg(window),
            _report(window, paths, rate_hz),
        )

    def _published_mean_mmhg(self, window: Window) -> float:
        return float(line_means(window).max())

    def _held(self, window: Window, signals: FloatArray) -> LineFilters:
        rate_hz, order = self._rate_hz(window.species), self.parameters.order or _ORDER

        def common(s: Spectrum) -> Spectrum:
            """Keeps the usual paths within the taps' band; the estimate gets it back."""
            return np.exp(-((s.imag / (2.4 * rate_hz)) ** 2) - s * _LEAD / rate_hz)

        transits_s = usual_transits_s(window, self._most_advance_s(window) - _LEAD / rate_hz)
        s = np.asarray(2j * np.pi * np.fft.rfftfreq(256, 1 / rate_hz), dtype=np.complex128)
        usual = np.fft.irfft(common(s) / usual_inverses(window, transits_s, s))[:, :order]
        rows = cross_relation(signals / signals.std(), order)
        paths = self.held_paths(rows.T @ rows / (len(rows) * self.parameters.prior_weight), usual)
        paths *= np.sum(usual**2) / np.sum(paths * usual)
        behind = int(self.lookback_s(window.species) * rate_hz)
        ahead = int(self.lookahead_s(window.species) * rate_hz) + _LEAD
        trust = np.array([[path_prior(line, window.species).weight] for line in window.lines])
        weights = trust * deconvolver(trust * paths, behind, ahead, ridge=1e-3)
        times_s = np.arange(-behind, ahead + 1) / rate_hz

        def responses(s: Spectrum) -> Spectrum:
            in_band = s.imag < np.pi * rate_hz
            return np.asarray(weights @ np.exp(np.outer(times_s, s)) * common(s) * in_band)

        return self._filters(window, responses, _report(window, paths, rate_hz))

    def _rate_hz(self, species: Species) -> float:
        """The papers' rates were for large animals, so those of small ones are scaled."""
        if self.parameters.published:
            usual_hz = self.paper_rate_hz / (species.time_scale if species.time_scale < 0.7 else 1)
        else:
            usual_hz = _RATE_HZ / species.time_scale
        chosen_hz = self.parameters.fir_rate_hz or usual_hz
        return min(max(chosen_hz, 20.0), species.analysis_rate_hz)

    def _margin_s(self, species: Species) -> float:
        order = self.parameters.order or 20
        return min(max(0.8 * species.time_scale, 2.5 * order / self._rate_hz(species)), 5.0)


def _report(window: Window, paths: FloatArray, rate_hz: float) -> Report:
    return Report(
        values={"order": paths.shape[1], "fir_rate_hz": rate_hz},
        curves={f"{line.name}.taps": path for line, path in zip(window.lines, paths, strict=True)},
    )


def departure_penalty(usual: FloatArray) -> FloatArray:
    """M, such that hᵀ M h is the square of the part of h that is no multiple of `usual`."""
    direction = usual.ravel() / np.linalg.norm(usual)
    return np.asarray(np.eye(usual.size) - np.outer(direction, direction))
