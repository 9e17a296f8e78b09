"""The FIR methods as published, on data of their own form. test_accuracy.py uses other data."""

import numpy as np
import pytest
from scipy.linalg import convolution_matrix

from tests.support.analysing import analysed, configured, waveform_error
from tests.support.recordings import simulated
from workstation.dsp.resample import resampled
from workstation_plugins.aortic.fir._fir import cross_relation, deconvolver
from workstation_plugins.aortic.fir.basis_functions import basis_function
from workstation_plugins.aortic.fir.kalman import iterates

RANDOM = np.random.default_rng(0)
PATHS = np.array([[1, 0.6, -0.3, 0.2, 0.1], [0.3, 1, 0.5, -0.4, 0.2], [0.5, -0.2, 1, 0.1, 0.3]])
SINUSOIDS = np.array(
    [
        basis_function(8, 0) @ [1.0] + basis_function(8, 1) @ [0.5, -0.7],
        basis_function(8, 0) @ [0.6] + basis_function(8, 2) @ [-0.4, 0.9],
    ]
)
# Paths that both lack a harmonic share its zeros. These lack none.
COPRIME = SINUSOIDS + np.array([basis_function(8, 3) @ [0.3, 0.2], basis_function(8, 4) @ [0.2]])
OWN_FORM = {
    "eigenvector": (PATHS[:2], {}),
    "cca": (PATHS[:2], {}),
    "kalman": (PATHS[:2], {"noise_variance": 1e-7}),
    "basis-functions": (COPRIME, {}),
}


def through(paths, source):
    return np.array([np.convolve(source, path, "valid") for path in paths])


def misalignment(found, true):
    scale = np.sum(found * true) / np.sum(found**2)
    return np.linalg.norm(scale * found - true) / np.linalg.norm(true)


@pytest.mark.parametrize("name", OWN_FORM)
@pytest.mark.parametrize("source", ["white", "aortic"])
def test_known_coprime_paths_are_recovered_from_noise_free_lines(name, source):
    paths, settings = OWN_FORM[name]
    aorta = resampled(simulated("human", 0, 20).signals["aortic"], 250, 50)
    lines = through(paths, aorta if source == "aortic" else RANDOM.normal(size=1000))
    estimator = configured(name, published=True, order=paths.shape[1], **settings)
    assert misalignment(estimator.published_paths(lines), paths) < 1e-4


@pytest.mark.parametrize("seed", range(5))
def test_basis_functions_stop_at_an_exact_fit_though_shared_zeros_allow_others(seed):
    lines = through(SINUSOIDS, np.random.default_rng(seed).normal(size=1000).cumsum())
    estimator = configured("basis-functions", published=True, order=8)
    assert misalignment(estimator.published_paths(lines), SINUSOIDS) < 1e-4


@pytest.mark.parametrize("name", ["eigenvector", "cca", "kalman"])
def test_so_are_three(name):
    estimator = configured(name, published=True, order=5, **OWN_FORM[name][1])
    assert (
        misalignment(estimator.published_paths(through(PATHS, RANDOM.normal(size=500))), PATHS)
        < 1e-4
    )


@pytest.mark.parametrize("name", OWN_FORM)
def test_and_the_host_then_gives_back_the_aorta(name):
    case, (paths, settings) = simulated("human", 0, 20), OWN_FORM[name]
    spread = np.kron(paths / paths.sum(axis=1, keepdims=True), np.eye(5)[0])
    radial, femoral = (np.convolve(case.signals["aortic"], path)[:5000] for path in spread)
    case = case.changed(radial=radial, femoral=femoral)
    chosen = {"published": True, "order": paths.shape[1], "fir_rate_hz": 50, **settings}
    result = analysed(case, ("radial", "femoral"), name, **chosen)
    assert waveform_error(case, result.trace) < min(0.5, 0.6 * waveform_error(case, femoral))


def test_the_kalman_steps_add_up_to_the_closed_form():
    rows = cross_relation(RANDOM.normal(size=(2, 60)), 4)
    *_, last = iterates(rows, 2, noise_variance=3.0)
    closed = np.linalg.solve(np.eye(8) + rows.T @ rows / 3, [1, 0, 0, 0, 1, 0, 0, 0])
    assert last.ravel() == pytest.approx(closed / np.linalg.norm(closed))


def test_the_banded_deconvolver_is_a_row_of_the_dense_one():
    stacked = np.vstack([convolution_matrix(path, 20 + 4, "valid") for path in PATHS])
    dense = np.linalg.pinv(stacked)[4 + 12].reshape(3, 20)
    assert deconvolver(PATHS, behind=12, ahead=7, ridge=0) == pytest.approx(dense)


def test_the_printed_order_rule_keeps_the_means_and_so_gives_one_tap():
    result = analysed(
        simulated("swine", 0, 12), ("radial", "femoral"), "eigenvector", published=True
    )
    assert {model.values["order"] for model in result.update.models} == {1}
