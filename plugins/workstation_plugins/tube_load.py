"""Aortic pressure from two or more lines, each at the end of its own loaded tube."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from workstation.dsp.tube import Spectrum, inverse_tube
from workstation.plugin_api import FloatArray, Report, Window
from workstation_plugins import _priors
from workstation_plugins._filters import FilterEstimator, LineFilters
from workstation_plugins._mean_beat import feet, mean_beat, wrapped

_BAND_HZ = (0.45, 10.0)  # for a human: above breathing, below the catheter's resonance
_BINS = 60
_EXPECTED_MISMATCH = 0.06  # of the pulse: what real paths leave even at the best fit
_SPREADS = np.array([_priors.TRANSIT_SPREAD, 0.9, _priors.CORNER_SPREAD])


class TubeLoad(FilterEstimator):
    """Minimises |G_1⁻¹ p_1 - G_2⁻¹ p_2| and averages the inverses.

    Unlike the source, transit times are continuous, and a weak prior holds the part of the
    response that the paths share and the cross relation cannot see.
    """

    name = "tube-load"
    version = "1"
    description = "Finds the tubes through which two or more lines give one aortic wave"
    citation = "Individualised transfer function from parallel tube-load models"
    min_lines = 2

    def identify(self, window: Window) -> LineFilters:
        priors = [_priors.path_prior(line, window.species) for line in window.lines]
        centre = np.array(
            [(np.log(p.transit_s), logit(p.reflection), np.log(p.corner_rad_s)) for p in priors]
        )
        s, spectra = _strongest_bins(window)

        def residuals(x: FloatArray) -> FloatArray:
            coded = x.reshape(-1, 3)
            aortas = inverse_tube(s, *_decoded(coded).T[:, :, None]) * spectra
            mismatch = (aortas - aortas.mean(axis=0)) / np.linalg.norm(aortas) / _EXPECTED_MISMATCH
            return np.append(mismatch.view(np.float64) * 3, (coded - centre) / _SPREADS)

        fits = [
            least_squares(residuals, start.ravel(), method="lm", ftol=1e-3, max_nfev=300)
            for start in _starts(window, centre)
        ]
        tubes = _decoded(min(fits, key=lambda fit: fit.cost).x.reshape(-1, 3))
        late_s = max(tubes[:, 0].max() - self._most_advance_s(window), 0.0)
        responses = [partial(_delayed_inverse, tube=tube, late_s=late_s) for tube in tubes]
        report = _report(window, tubes, s, spectra)
        return self._filters(window, responses, [p.weight for p in priors], report)


def _decoded(coded: FloatArray) -> FloatArray:
    """Rows of (τ, Γ(0), η1). The coding keeps τ and η1 positive, and 0 < η2 < η1."""
    bounded = np.clip(coded, -20, 20)
    return np.column_stack([np.exp(bounded[:, 0]), expit(bounded[:, 1]), np.exp(bounded[:, 2])])


def _delayed_inverse(s: Spectrum, tube: Sequence[float], late_s: float) -> Spectrum:
    return inverse_tube(s, tube[0], tube[1], tube[2]) * np.exp(-late_s * s)


def _strongest_bins(window: Window) -> tuple[Spectrum, Spectrum]:
    """The frequencies that hold the pulse, as s, and each line's amplitudes there in mmHg RMS."""
    samples = np.array([line.samples - line.samples.mean() for line in window.lines])
    taper = np.hanning(samples.shape[1])
    spectra = np.fft.rfft(samples * taper) * np.sqrt(2 / len(taper) / np.sum(taper**2))
    frequencies_hz = np.fft.rfftfreq(len(taper), 1 / window.rate_hz)
    low_hz, high_hz = np.array(_BAND_HZ) / window.species.time_scale
    band = np.flatnonzero(
        (frequencies_hz >= min(low_hz, 0.8 / window.beat_s)) & (frequencies_hz <= high_hz)
    )
    strongest = band[np.argsort(np.abs(spectra[:, band]).sum(axis=0))[-_BINS:]]
    s = np.asarray(2j * np.pi * frequencies_hz[strongest], dtype=np.complex128)
    return s, np.ascontiguousarray(spectra[:, strongest])


def _starts(window: Window, centre: FloatArray) -> list[FloatArray]:
    """Short, usual and long paths, with the differences that the lines' feet show."""
    beat = mean_beat(window)
    phases = feet(beat.harmonics)
    delays_s = wrapped(phases - phases[0]) * beat.beat_s
    shortest_s = float(np.exp(centre[delays_s.argmin(), 0]))
    return [
        np.column_stack([np.log(factor * shortest_s + delays_s - delays_s.min()), centre[:, 1:]])
        for factor in (0.6, 1.0, 1.6)
    ]


def _report(window: Window, tubes: FloatArray, s: Spectrum, spectra: Spectrum) -> Report:
    aortas = inverse_tube(s, *tubes.T[:, :, None]) * spectra
    mismatch_mmhg = float(np.linalg.norm(aortas - aortas.mean(axis=0)) / np.sqrt(len(tubes)))
    values = {"mismatch_mmhg": mismatch_mmhg}
    for line, (transit_s, reflection, corner_rad_s) in zip(window.lines, tubes, strict=True):
        values[f"{line.name}.transit_s"] = transit_s
        values[f"{line.name}.eta1_per_s"] = corner_rad_s
        values[f"{line.name}.eta2_per_s"] = reflection * corner_rad_s
    return Report(values=values)
