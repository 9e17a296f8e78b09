"""Learns the ARX filter from a peripheral line back to a measured aorta."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_banded

from workstation.dsp.resample import resampled
from workstation.model.arrays import FloatArray
from workstation.model.results.trained_filter import SiteFilter
from workstation.model.species import Species

_RATE_HZ = 80.0  # for a human
_POLES, _LEAD, _TAPS = 4, 14, 32
_RIDGE = 2e-3
"""One animal's pulse has few frequencies. This keeps the filter tame at the others."""


def filter_rate_hz(species: Species) -> float:
    return _RATE_HZ / species.time_scale


def train_site(stretches: Sequence[FloatArray], species: Species) -> SiteFilter:
    """Fit one site's ARX filter.

    Each stretch is clean and has two rows, the aorta and the line, at the analysis rate.
    """
    loss_mmhg = float(np.concatenate([aorta - line for aorta, line in stretches]).mean())
    rates_hz = species.analysis_rate_hz, filter_rate_hz(species)
    pairs = [[resampled(row - row.mean(), *rates_hz) for row in stretch] for stretch in stretches]
    regressions = [_regression(aorta, line) for aorta, line in pairs]
    gram = sum((rows.T @ rows for rows in regressions), start=np.zeros(1))
    for ridge in _RIDGE * 4.0 ** np.arange(12):
        held = gram[1:, 1:] + ridge * gram[0, 0] * np.eye(len(gram) - 1)
        fitted = np.linalg.solve(held, gram[1:, 0])
        a, b = np.append(1, -fitted[:_POLES]), fitted[_POLES:]
        if (np.abs(np.roots(a)) < 0.95).all():
            break
    errors = np.concatenate(
        [_run_free(a, rows[:, -_TAPS:] @ b) - rows[:, 0] for rows in regressions]
    )
    return SiteFilter(
        a=tuple(a),
        b=tuple(b),
        lead=_LEAD,
        mean_loss_mmhg=loss_mmhg,
        rmse_mmhg=max(float(errors.std()), 1e-3),
    )


def _regression(aorta: FloatArray, line: FloatArray) -> FloatArray:
    """A row a sample: the aorta, its own past, and the line from `_LEAD` later backwards."""
    lines = sliding_window_view(line, _TAPS)[:, ::-1]
    first = _TAPS - 1 - _LEAD - _POLES
    return np.hstack([sliding_window_view(aorta, _POLES + 1)[first:, ::-1][: len(lines)], lines])


def _run_free(a: FloatArray, driven: FloatArray) -> FloatArray:
    """The filter's output from the line alone, with no sight of the aorta's past."""
    return np.asarray(solve_banded((len(a) - 1, 0), np.tile(a[:, None], len(driven)), driven))
