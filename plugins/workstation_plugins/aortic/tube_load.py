"""Aortic pressure from two or more lines, each at the end of its own loaded tube."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from workstation.plugin_api import FloatArray, Report, Species, Window
from workstation.plugin_api.numerics import (
    Spectrum,
    coded_tube,
    decoded_tubes,
    inverse_tube,
    pulse_bins,
)
from workstation_plugins.aortic import _priors
from workstation_plugins.aortic._filters import (
    FilterEstimator,
    LineFilters,
    PaperParameters,
    shares,
)
from workstation_plugins.aortic._mean_beat import arrivals_s, mean_beat

_EXPECTED_MISMATCH = 0.025  # of the pulse: what real paths leave even at the best fit
_SPREADS = np.array([_priors.TRANSIT_SPREAD, 0.9, _priors.CORNER_SPREAD])
_CURVE_HZ = np.linspace(0, 12, 25)  # for a human
_ALIKE = 0.1
_NAMES = ("transit_s", "eta1_per_s", "eta2_per_s")

Residuals = Callable[[FloatArray], FloatArray]
Decoder = Callable[[FloatArray], FloatArray]
"""From the numbers that are searched to a row of (τ, Γ(0), η1) for each line."""


@dataclass(frozen=True)
class Evidence:
    """Outside knowledge of the tubes, which the fit must respect."""

    residuals: Residuals
    """Of a row of (τ, Γ(0), η1) for each line, in standard deviations."""
    transits_s: FloatArray | None = None
    """Where the search must start."""


class TubeLoad(FilterEstimator):
    """Minimises |G_1⁻¹ p_1 - G_2⁻¹ p_2| and averages the inverses.

    As published, the lines' feet fix the differences of the transit times. By default a weak prior
    holds the part of the response that the paths share, which the cross relation cannot see.
    Either way delays are fractional and responses exact: the printed discrete form can diverge.
    """

    name = "tube-load"
    title = "Tube-load model"
    version = "1"
    description = "Finds the tubes through which two or more lines give one aortic wave"
    citation = "The individualised transfer function from parallel tube-load models"
    min_lines = 2
    parameters: PaperParameters = PaperParameters()

    def window_s(self, species: Species) -> float:
        return 35.0 if self.parameters.published else super().window_s(species)

    def identify(self, window: Window) -> LineFilters:
        return self.fitted(window, None)

    def fitted(self, window: Window, evidence: Evidence | None) -> LineFilters:
        published, scale = self.parameters.published, window.species.time_scale
        priors = [_priors.path_prior(line, window.species) for line in window.lines]
        centre = np.array([coded_tube(*prior.tube) for prior in priors])
        delays_s = arrivals_s(window, mean_beat(window))
        delays_s -= delays_s.min()
        samples = np.array([line.samples for line in window.lines])
        s, spectra = pulse_bins(samples, window.rate_hz, window.beat_s, scale)
        decode = _tied(delays_s) if published else decoded_tubes

        def aortas(x: FloatArray) -> Spectrum:
            return inverse_tube(s, *decode(x).T[:, :, None]) * spectra

        def mismatch(x: FloatArray) -> FloatArray:
            return _departures(aortas(x))

        def besides(x: FloatArray) -> FloatArray:
            return evidence.residuals(decode(x)) if evidence else np.empty(0)

        def cost(x: FloatArray) -> FloatArray:
            if published:
                return np.append(mismatch(x), besides(x))
            found = aortas(x)
            relative = _departures(found) / np.linalg.norm(found) / _EXPECTED_MISMATCH
            return np.hstack(
                [relative, ((x.reshape(-1, 3) - centre) / _SPREADS).ravel(), besides(x)]
            )

        shortest_s = priors[int(delays_s.argmin())].transit_s
        starts = [
            np.append(np.log(transits_s.min()), centre[:, 1:])
            if published
            else np.column_stack([np.log(transits_s), centre[:, 1:]]).ravel()
            for transits_s in (
                [evidence.transits_s]
                if evidence and evidence.transits_s is not None
                else [share * shortest_s + delays_s for share in (0.6, 1.0, 1.6)]
            )
        ]
        fits = [least_squares(cost, x, method="lm", ftol=1e-3, max_nfev=300) for x in starts]
        best = min(fits, key=lambda fit: fit.cost).x
        tubes, report = decode(best), _report(window, best, decode, mismatch, besides)
        late_s = tubes[:, 0].max() - self._most_advance_s(window)
        late_s = max(late_s, 0.0 if published else -_priors.UNSEEN_DELAY_S * scale)
        weights = shares([1.0 if published else prior.weight for prior in priors])

        def responses(s: Spectrum) -> Spectrum:
            return weights * inverse_tube(s, *tubes.T[:, :, None]) * np.exp(-late_s * s)

        if published:
            return self._scaled_filters(window, responses, 50 / scale, samples.mean(), report)
        return self._filters(window, responses, report)


def _departures(aortas: Spectrum) -> FloatArray:
    return np.asarray((aortas - aortas.mean(axis=0)).view(np.float64).ravel())


def _tied(delays_s: FloatArray) -> Decoder:
    """One transit time is searched, and then each line's load."""

    def decode(x: FloatArray) -> FloatArray:
        tubes = decoded_tubes(np.column_stack([np.full(len(delays_s), x[0]), x[1:].reshape(-1, 2)]))
        tubes[:, 0] += delays_s
        return tubes

    return decode


def _report(
    window: Window, best: FloatArray, decode: Decoder, mismatch: Residuals, besides: Residuals
) -> Report:
    """Variances are the asymptotic σ² (JᵀJ)⁻¹ of the signals alone, with no help from the prior."""
    frequencies_hz = _CURVE_HZ / window.species.time_scale
    residual, jacobian = mismatch(best), approx_fprime(best, mismatch)
    free = len(residual) * (1 - 1 / len(window.lines)) - len(best)
    information = jacobian.T @ jacobian / max(float(residual @ residual) / free, 1e-20)
    if len(besides(best)):
        slopes = approx_fprime(best, besides)
        information += slopes.T @ slopes
    information += (1e-12 * np.trace(information) + 1e-30) * np.eye(len(best))
    covariance = np.linalg.inv(information)

    def gains(x: FloatArray) -> Spectrum:
        s = np.asarray(2j * np.pi * frequencies_hz, dtype=np.complex128)
        return 1 / inverse_tube(s, *decode(x).T[:, :, None])

    def natural(x: FloatArray) -> FloatArray:
        transit_s, reflection, eta1 = decode(x).T
        return np.column_stack([transit_s, eta1, reflection * eta1, np.abs(gains(x))]).ravel()

    slopes = approx_fprime(best, natural)
    found = natural(best).reshape(len(window.lines), -1)
    variances = np.abs(np.sum(slopes @ covariance * slopes, axis=1)).reshape(found.shape)
    values = {"mismatch_mmhg": float(np.linalg.norm(residual) / np.sqrt(len(found)))}
    curves = {"frequency_hz": frequencies_hz}
    for line, row, spread, gain in zip(window.lines, found, variances, gains(best), strict=True):
        for name, value, variance in zip(_NAMES, row, spread, strict=False):
            values |= {f"{line.name}.{name}": value, f"{line.name}.{name}.variance": variance}
        band = 1.96 * np.sqrt(spread[len(_NAMES) :])
        curves[f"{line.name}.gain"] = np.abs(gain)
        curves[f"{line.name}.gain_low"] = np.maximum(np.abs(gain) - band, 0)
        curves[f"{line.name}.gain_high"] = np.abs(gain) + band
        curves[f"{line.name}.phase_rad"] = np.unwrap(np.angle(gain))
    return Report(warning=_warning(found, variances, gains(best)), values=values, curves=curves)


def _warning(found: FloatArray, variances: FloatArray, gains: Spectrum) -> str:
    low = gains[:, : len(_CURVE_HZ) // 2]
    if all(np.linalg.norm(a - b) < _ALIKE * np.linalg.norm(a + b) for a, b in combinations(low, 2)):
        return "the paths are too alike to tell apart"
    if (variances[:, 0] > (0.5 * found[:, 0]) ** 2).any():
        return "the lines do not fix the transit times"
    return ""
