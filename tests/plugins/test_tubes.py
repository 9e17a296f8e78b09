"""The tube-load methods on tubes whose parameters are known."""

import numpy as np
import pytest

from tests.support.analysing import configured
from tests.support.recordings import simulated
from workstation.analysis.aorta.path_fit import fit_path
from workstation.model.species import SPECIES
from workstation.plugin_api import Line, Window

AORTA = simulated("human", 0, 24).signals["aortic"]
BEAT_S = np.diff(simulated("human", 0, 24).true_beats[:, 0]).mean()
S = 2j * np.pi * np.fft.rfftfreq(len(AORTA), 1 / 250)


def tube(s, transit_s, gamma):
    return (1 + gamma) / (np.exp(transit_s * s) + gamma * np.exp(-transit_s * s))


def loaded(transit_s, eta1, eta2, s=S):
    return tube(s, transit_s, eta2 / (s + eta1))


def behind(response):
    return np.fft.irfft(np.fft.rfft(AORTA) * response)[500:-500]


def identified(radial, femoral, noise_mmhg=0.0, published=True):
    noise = np.random.default_rng(0).normal(0, noise_mmhg, (2, 5000))
    lines = tuple(
        Line(name=name, site=name, samples=behind(loaded(*path)) + row)
        for name, path, row in zip(("radial", "femoral"), (radial, femoral), noise, strict=True)
    )
    window = Window(lines=lines, rate_hz=250, species=SPECIES["human"], beat_s=BEAT_S)
    return configured("tube-load", published=published).identify(window).report


def test_as_published_it_finds_known_tubes_and_their_response():
    report = identified((0.0869, 94.6, 16.6), (0.0644, 82.5, 40.6))
    assert report.values["radial.transit_s"] == pytest.approx(0.0869, abs=0.008)
    assert report.values["femoral.transit_s"] == pytest.approx(0.0644, abs=0.008)
    assert report.warning == ""
    hz = report.curves["frequency_hz"][:9]
    true = np.abs(loaded(0.0644, 82.5, 40.6, 2j * np.pi * hz))
    assert report.curves["femoral.gain"][:9] == pytest.approx(true, rel=0.15)


def test_variances_and_the_band_grow_with_noise():
    quiet, noisy = (identified((0.06, 60, 30), (0.11, 60, 40), mmhg, False) for mmhg in (0.5, 10))
    assert 0 < quiet.values["radial.transit_s.variance"] < noisy.values["radial.transit_s.variance"]
    widths = [
        (r.curves["radial.gain_high"] - r.curves["radial.gain_low"]).sum() for r in (quiet, noisy)
    ]
    assert 0 < widths[0] < widths[1]


def test_paths_that_are_alike_are_said_to_be():
    assert "too alike" in identified((0.07, 80, 40), (0.071, 82, 41), 0.3).warning


def test_one_tube_is_recovered_from_a_measured_aorta():
    fit = fit_path(behind(1), behind(loaded(0.08, 60, 35)), SPECIES["human"], BEAT_S)
    expected = {"transit_s": 0.08, "eta1_per_s": 60, "eta2_per_s": 35}
    assert fit.one_tube.parameters == pytest.approx(expected, rel=0.02)
    assert fit.one_tube.rmse_mmhg < 0.1
    assert fit.empirical.gain[:3] == pytest.approx(fit.one_tube.gain[:3], rel=0.05)
    assert min(fit.coherence[:3]) > 0.98


def test_two_tubes_fit_a_path_that_one_cannot():
    returned = 40 / (S + 50) * np.exp(-2 * 0.05 * S)
    path = tube(S, 0.04, returned / (1 + 0.8 * (1 + returned))) * loaded(0.05, 50, 40)
    fit = fit_path(behind(1), behind(path), SPECIES["human"], BEAT_S)
    assert fit.two_tubes.rmse_mmhg < 0.1 < 0.4 < fit.one_tube.rmse_mmhg
    assert fit.two_tubes.parameters["eta3"] == pytest.approx(0.8, rel=0.05)
