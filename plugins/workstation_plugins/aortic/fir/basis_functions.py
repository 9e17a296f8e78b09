"""Blind identification of paths that are sums of a few damped sinusoids."""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy.linalg import block_diag

from workstation.plugin_api import FloatArray, Window
from workstation_plugins.aortic._filters import line_means
from workstation_plugins.aortic.fir._fir import cross_relation
from workstation_plugins.aortic.fir._fir_estimator import FirEstimator

_LONGEST_ORDER = 15
_SIGNIFICANT = 0.01  # of the largest singular value; the paper gives no figure
_WORTHWHILE = 0.98  # nor does it for the fall in error that earns another term
_ROUNDING = 1e-20  # of the first term's error: an exact fit, which more terms could only spoil

Fit = tuple[float, FloatArray]
"""An error, and the paths that leave it, end to end."""


class BasisFunctions(FirEstimator):
    """h_i(t) = Σ_k λ^t (a_ik cos ω_ik t + b_ik sin ω_ik t), with each ω one of 2πl / L.

    The paper prints λ = exp(-L / 3), which ends the response within a tap; exp(-3 / L) is used.
    """

    name = "basis-functions"
    title = "Blind filter, basis functions"
    version = "1"
    description = "FIR paths made of damped sinusoids, added until the error stops falling"
    citation = "Swamy and Mukkamala, on central pressure and stroke volume from peripheral lines"
    paper_rate_hz, paper_window_s = 50.0, 60.0

    def published_paths(self, signals: FloatArray) -> FloatArray:
        order = self.parameters.order or _order_of(signals)
        rows = np.linalg.qr(cross_relation(signals, order), mode="r")

        def with_unit_gain(basis: FloatArray) -> Fit:
            gain = basis[:order].sum(axis=0)
            free = np.linalg.svd(gain[None])[2][1:].T
            start = basis @ gain / (gain @ gain)
            paths = start - basis @ free @ np.linalg.lstsq(rows @ basis @ free, rows @ start)[0]
            return float(np.sum((rows @ paths) ** 2)), paths

        return _grown(with_unit_gain, len(signals), order, separately=len(signals) == 2)

    def held_paths(self, gram: FloatArray, usual: FloatArray) -> FloatArray:
        """The sinusoids make up the departure from the usual paths."""
        start, cost = usual.ravel(), gram + np.eye(len(gram))

        def near_usual(basis: FloatArray) -> Fit:
            change = basis @ np.linalg.solve(basis.T @ cost @ basis, -basis.T @ gram @ start)
            paths = start + change
            return float(paths @ gram @ paths + change @ change), paths

        return _grown(near_usual, *usual.shape, separately=False)

    def _published_mean_mmhg(self, window: Window) -> float:
        return float(line_means(window)[0])


def basis_function(order: int, harmonic: int) -> FloatArray:
    """Make one term's damped cosine, and its damped sine unless that is zero, as columns."""
    taps = np.arange(order)
    wave = np.exp((2j * np.pi * harmonic - 3) * taps / order)
    return np.column_stack([wave.real, wave.imag] if 2 * harmonic % order else [wave.real])


def _grown(
    fit: Callable[[FloatArray], Fit], lines: int, order: int, *, separately: bool
) -> FloatArray:
    """Adds the best term to every path, until the error stops falling."""
    functions = [basis_function(order, harmonic) for harmonic in range(order // 2 + 1)]

    def fitted(terms: Sequence[Sequence[int]]) -> Fit:
        each_path = zip(*terms, strict=True)
        return fit(block_diag(*(np.hstack([functions[k] for k in path]) for path in each_path)))

    terms: list[Sequence[int]] = []
    error, exact, paths = math.inf, 0.0, np.empty(0)
    while len(terms) < len(functions) and error > exact:
        left = [sorted(set(range(len(functions))) - {t[i] for t in terms}) for i in range(lines)]
        choices = product(*left) if separately else zip(*left, strict=True)
        (least, found), term = min(
            ((fitted([*terms, t]), t) for t in choices), key=lambda x: x[0][0]
        )
        if least >= _WORTHWHILE * error:
            break
        error, paths, terms = least, found, [*terms, term]
        exact = max(exact, _ROUNDING * error)
    return paths.reshape(lines, order)


def _order_of(signals: FloatArray) -> int:
    """Estimate the paths' order from the singular values.

    Each tap too many leaves P one insignificant singular value.
    """
    rows = cross_relation(signals - signals.mean(axis=1, keepdims=True), _LONGEST_ORDER)
    values = np.linalg.svd(rows, compute_uv=False)
    spare = int(np.sum(values < _SIGNIFICANT * values[0])) - 1
    return min(max(_LONGEST_ORDER - spare, 3), _LONGEST_ORDER)
