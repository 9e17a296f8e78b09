"""Every tube that might lie behind a line, and how much each one's result looks like an aorta.

Estimators average over the candidates by weight instead of picking the best. There is then no
local minimum to fall into, and the filter changes smoothly as the animal does.
"""

import math
from abc import ABC
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from workstation.plugin_api import FloatArray, Report, Window
from workstation.plugin_api.numerics import Spectrum, inverse_tube
from workstation_plugins.aortic import _priors
from workstation_plugins.aortic._filters import FilterEstimator, LineFilters, line_means, shares
from workstation_plugins.aortic._mean_beat import (
    POINTS,
    MeanBeat,
    Waves,
    arrivals_s,
    feet,
    waves,
    wrapped,
)

# For a human; the species' time scale applies.
_AXES = np.geomspace(0.015, 0.18, 16), [0.35, 0.55, 0.75, 0.9], [12.0, 35.0, 100.0, 400.0]
_GRID = [axis[..., None] for axis in np.meshgrid(*_AXES, sparse=True)]
_TRANSIT_S, _REFLECTION, _CORNER_RAD_S = (axis.reshape(-1, 1) for axis in np.meshgrid(*_AXES))
_ERROR_FOR_EACH_SPREAD = 0.65  # measured on the simulator: an average errs less than its parts
_CURVE_HZ = np.linspace(0, 10, 16)  # for a human
_HALF_CONFIDENCE_MMHG = 4.0


@dataclass(frozen=True)
class Candidates:
    """One line's mean beat through each tube, a row a tube."""

    beats: Spectrum
    """The harmonics of each result, moved so that its foot is at phase 0."""
    foot_s: FloatArray
    """Where each result's foot was, on the clock of the mean beat."""
    line_foot_s: float
    log_weight: FloatArray
    time_scale: float
    prior: _priors.PathPrior

    @cached_property
    def weights(self) -> FloatArray:
        weights = np.exp(self.log_weight - self.log_weight.max())
        return np.asarray(weights / weights.sum())

    @property
    def estimate(self) -> Spectrum:
        return np.asarray(self.weights @ self.beats)

    def reweighted(self, evidence: FloatArray) -> "Candidates":
        return replace(self, log_weight=self.log_weight + evidence)

    def response(self, s: Spectrum, foot_s: float) -> Spectrum:
        """The weighted mean of the tubes' inverses, each delayed to put its foot at `foot_s`."""
        delayed = _inverses(s * self.time_scale) * _advances(self.foot_s - foot_s, s)
        return np.asarray(self.weights @ delayed)


def _inverses(s: Spectrum) -> Spectrum:
    return inverse_tube(s, *_GRID).reshape(-1, len(s))


def _advances(by_s: FloatArray, s: Spectrum) -> Spectrum:
    """exp(by_s s), a row for each time. `s` is evenly spaced, so products can stand for powers."""
    factors = np.repeat(np.exp(by_s * (s[1] - s[0]))[:, None], len(s), axis=1)
    factors[:, 0] = np.exp(by_s * s[0])
    return np.cumprod(factors, axis=1, out=factors)


def candidates_for(window: Window, beat: MeanBeat) -> list[Candidates]:
    scale = window.species.time_scale
    inverses = _inverses(beat.s * scale)
    judged = beat.arterial(scale)
    line_feet = arrivals_s(window, beat) / beat.beat_s
    ejection = window.species.typical_ejection_s(beat.beat_s) / beat.beat_s
    found = []
    for line, harmonics, line_foot in zip(window.lines, judged, line_feet, strict=True):
        results = inverses * harmonics
        expected = line_foot - _TRANSIT_S[:, 0] * scale / beat.beat_s
        foot_s = (expected + wrapped(feet(results) - expected)) * beat.beat_s
        beats = results * _advances(foot_s, beat.s)
        prior = _priors.path_prior(line, window.species)
        shapes = waves(beats) / math.sqrt(2 * np.vecdot(harmonics, harmonics).real)
        log_weight = _log_prior(prior, scale) + _log_aortic(shapes, ejection)
        # A result whose steepest rise is not the line's upstroke has made a beat of its ringing.
        log_weight -= 2 * np.log1p(((foot_s - expected * beat.beat_s) / (0.05 * scale)) ** 4)
        found.append(Candidates(beats, foot_s, line_foot * beat.beat_s, log_weight, scale, prior))
    return found


def _log_prior(prior: _priors.PathPrior, scale: float) -> FloatArray:
    transit = np.log(_TRANSIT_S * scale / prior.transit_s) / _priors.TRANSIT_SPREAD
    reflection = (_REFLECTION - prior.reflection) / _priors.REFLECTION_SPREAD
    corner = np.log(_CORNER_RAD_S / scale / prior.corner_rad_s) / _priors.CORNER_SPREAD
    return np.asarray(-0.5 * (transit**2 + reflection**2 + corner**2)).ravel()


def _log_aortic(shapes: Waves, ejection: float) -> FloatArray:
    """An aorta decays evenly in diastole, has one peak, and swings less than the limb does.

    `shapes` are in units of the line's own standard deviation. Diastole is short beside the
    arterial time constant, so a straight line stands for its exponential.
    """
    phase = np.arange(POINTS) / POINTS
    is_diastole = (phase > 1.05 * ejection) & (phase < 0.95)
    columns = np.ascontiguousarray(shapes.T)  # reductions across rows are the quick ones
    misfit = _root_mean_square(_less_a_line(int(is_diastole.sum())) @ columns[is_diastole])
    travel = np.abs(np.diff(columns, axis=0)).sum(axis=0) + np.abs(columns[0] - columns[-1])
    ripple = travel / (2 * np.ptp(columns, axis=0)) - 1
    systole = columns[phase < 0.9 * ejection]
    rising, falling = (np.maximum.accumulate(systole[::way]) for way in (1, -1))
    dip = (np.minimum(rising, falling[::-1]) - systole).max(axis=0)
    swing = _root_mean_square(columns)
    return np.asarray(-1.5 * np.log(misfit + 0.03) - 3 * np.log(swing) - ripple - 4 * dip)


@cache
def _less_a_line(count: int) -> Waves:
    """The matrix that takes the best straight line from `count` samples."""
    basis, _ = np.linalg.qr(np.vander(np.arange(count), 2))
    return np.asarray(np.eye(count) - basis @ basis.T, np.float32)


def _root_mean_square(columns: Waves) -> Waves:
    return np.asarray(np.sqrt(np.einsum("ij,ij->j", columns, columns) / len(columns)))


class CandidateEstimator(FilterEstimator, ABC):
    def _averaged(self, window: Window, lines: Sequence[Candidates], method: str) -> LineFilters:
        """The lines' weighted estimates, aligned on their feet and averaged."""
        weights = [line.prior.weight for line in lines]
        foot_s = float(np.average([x.weights @ x.foot_s for x in lines], weights=weights))
        foot_s -= _priors.UNSEEN_DELAY_S * window.species.time_scale
        foot_s = max(foot_s, max(x.line_foot_s for x in lines) - self._most_advance_s(window))
        values, curves = {}, {"frequency_hz": _CURVE_HZ / window.species.time_scale}
        s = np.asarray(2j * np.pi * curves["frequency_hz"], np.complex128)
        for line, tubes in zip(window.lines, lines, strict=True):
            values[f"{line.name}.transit_s"] = (
                float(tubes.weights @ _TRANSIT_S[:, 0]) * tubes.time_scale
            )
            values[f"{line.name}.reflection"] = float(tubes.weights @ _REFLECTION[:, 0])
            curves[f"{line.name}.gain"] = 1 / np.abs(tubes.response(s, foot_s))
        error_mmhg = _expected_error_mmhg(window, lines)
        report = Report(
            method=method,
            confidence=confidence_for(error_mmhg),
            values={**values, "expected_error_mmhg": error_mmhg},
            curves=curves,
        )
        return self._filters(
            window,
            lambda s: np.array([x.response(s, foot_s) for x in lines]) * shares(weights),
            report,
        )


def confidence_for(error_mmhg: float) -> float:
    """Turn an expected RMS error into a confidence from 0 to 1."""
    return 1 / (1 + (error_mmhg / _HALF_CONFIDENCE_MMHG) ** 2)


def _expected_error_mmhg(window: Window, lines: Sequence[Candidates]) -> float:
    """Estimate the RMS error from the spread of the plausible results and of the lines' means."""
    weights = [line.prior.weight for line in lines]
    estimate = np.average([line.estimate for line in lines], axis=0, weights=weights)
    squares = [2 * x.weights @ np.vecdot(off := x.beats - estimate, off).real for x in lines]
    shape_mmhg = _ERROR_FOR_EACH_SPREAD * np.sqrt(np.average(squares, weights=weights))
    means = line_means(window)
    loss_mmhg = min(mean * x.prior.mean_loss for mean, x in zip(means, lines, strict=True))
    return float(np.linalg.norm([shape_mmhg, loss_mmhg, np.ptp(means) / 4]))
