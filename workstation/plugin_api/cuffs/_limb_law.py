"""Fits a limb's own pressure-volume law, and the pulse behind it, to a deflation's beats.

Each height of a beat traces the same law as the cuff falls, shifted by the pressure that the artery
had at that height. So the law and the pulse can be told apart, with no formula for either. What the
beats cannot show is where on the law the transmural pressure is zero: that is assumed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.smooth import Signal
from workstation.plugin_api.cuffs._deflations import SHARES, Oscillations

KNOTS_MMHG = np.array([-80, -50, -32, -20, -12, -6, 0, 6, 12, 20, 32, 50, 80, 130.0])
_GRID_MMHG = np.arange(-250, 351.0)
_USUAL_LAW = np.array(
    [-4.6, -3, -2.4, -1.5, -0.8, -0.25, 0, -0.05, -0.3, -0.8, -1.4, -2, -2.6, -3.3]
)
"""The logarithm of compliance at each knot, over that at zero."""
_LAW_SPREAD, _LAW_BEND_SPREAD = 1.3, 0.45
_USUAL_PULSE = np.array([0.05, 0.14, 0.25, 0.39, 0.58, 0.75, 0.92, 1])
_PULSE_SPREAD = 0.7
_USUAL_SLACK, _SLACK_SPREAD = 0.3, 0.2
"""The cuff's gain rises as this power of its pressure."""

_PEAK_AT_MMHG = 2.5
_ASSUMED_SD_MMHG = np.array([3.0, 3.0, 3.5])
"""What the assumed zero, and the tissue, leave in doubt however well the beats are fitted."""


@dataclass(frozen=True)
class LimbFit:
    pressures_mmhg: Signal
    """Systolic, mean and diastolic."""
    deviations_mmhg: Signal
    """The standard deviation of each."""
    law: Signal
    """The logarithm of compliance at each of `KNOTS_MMHG`."""
    misfit: float
    """The median beat's, in standard deviations."""


def limb_volumes(law: Signal, transmural_mmhg: NDArray[np.float64]) -> NDArray[np.float64]:
    """The volume of a limb's artery, on no fixed scale, at each pressure across its wall."""
    compliance = np.exp(np.interp(_GRID_MMHG, KNOTS_MMHG, law))
    return np.asarray(np.interp(transmural_mmhg, _GRID_MMHG + 0.5, np.cumsum(compliance)))


def envelope(beats: Oscillations) -> tuple[Signal, Signal]:
    """The levels of the beats that are in little doubt, and their sizes less any outliers."""
    sizes = beats.heights[:, -1]
    is_clear = beats.doubts < np.maximum(0.3 * sizes, 1.5 * np.percentile(beats.doubts, 35))
    reach = 2 + is_clear.sum() // 60
    spans = np.lib.stride_tricks.sliding_window_view(
        np.pad(sizes[is_clear], reach, "reflect"), 2 * reach + 1
    )
    return beats.levels[is_clear, -1], np.median(spans, axis=1)


def fit_limb(beats: Oscillations) -> LimbFit:
    from scipy.optimize import approx_fprime, least_squares

    levels, usual = envelope(beats)
    largest, sizes = usual.max(), np.maximum(beats.heights[:, -1], 1e-6)
    near = np.interp(-beats.levels[:, -1], np.sort(-levels), usual[np.argsort(-levels)])
    size_sd = np.sqrt((0.03 * largest) ** 2 + (0.08 * near) ** 2 + (2 * beats.doubts) ** 2)
    shape_sd = np.hypot(0.06, (0.05 * largest + 3 * beats.doubts) / np.minimum(near, sizes))
    shapes = beats.heights[:, :-1] / sizes[:, None]
    # Many beats at one pressure do not make up for what the model leaves out.
    weight = np.sqrt(min(60 / len(sizes), 1))

    def misfits(x: Signal) -> tuple[Signal, NDArray[np.float64]]:
        diastolic, pulse, law = _parts(x)
        swollen = limb_volumes(law, diastolic + pulse - beats.levels - beats.heights)
        swollen -= limb_volumes(law, diastolic - beats.levels)
        found = largest * np.exp(x[2]) * swollen[:, -1] * (beats.levels[:, -1] / 100) ** x[3]
        shape = swollen[:, :-1] / swollen[:, -1:]
        return (found - sizes) / size_sd, (shape - shapes) / shape_sd[:, None]

    def cost(x: Signal) -> Signal:
        of_size, of_shape = misfits(x)
        steps, law = np.split(x[4:], [len(SHARES)])
        priors = [
            (x[3:4] - _USUAL_SLACK) / _SLACK_SPREAD,
            steps / _PULSE_SPREAD,
            law / _LAW_SPREAD,
            np.diff(law, 2) / _LAW_BEND_SPREAD,
        ]
        return np.concatenate(
            [weight * _tamed(of_size), weight * _tamed(of_shape).ravel(), *priors]
        )

    large = levels[usual > 0.6 * largest]
    pulse = max(0.65 * float(np.ptp(large)), 15.0)
    start = np.zeros(4 + len(SHARES) + len(KNOTS_MMHG))
    start[:4] = large.max() - pulse, np.log(pulse), -np.log(0.55 * min(pulse, 45)), _USUAL_SLACK
    fit = least_squares(cost, start, method="lm", ftol=1e-4, max_nfev=60 * len(start))
    slopes = approx_fprime(fit.x, _readings, 1e-3)
    jacobian = np.asarray(fit.jac)
    variances = np.sum(slopes @ np.linalg.pinv(jacobian.T @ jacobian) * slopes, axis=1)
    misfit = float(np.median(np.abs(misfits(fit.x)[0]))) / 0.67
    law = _parts(fit.x)[2]
    return LimbFit(
        _readings(fit.x),
        np.sqrt(max(misfit, 0.7) ** 2 * variances + _ASSUMED_SD_MMHG**2),
        np.interp(KNOTS_MMHG + _zero_mmhg(law), KNOTS_MMHG, law),
        misfit,
    )


def _parts(x: Signal) -> tuple[float, Signal, Signal]:
    """Diastolic pressure, the pulse's heights above it at `SHARES`, and the law."""
    steps, law = np.split(np.clip(x[4:], -8, 8), [len(SHARES)])
    heights = np.cumsum(np.diff(_USUAL_PULSE, prepend=0) * np.exp(steps))
    return float(x[0]), np.exp(np.clip(x[1], 0, 6)) * heights / heights[-1], _USUAL_LAW + law


def _readings(x: Signal) -> Signal:
    diastolic, pulse, law = _parts(x)
    mean = np.trapezoid(np.append(0, pulse), np.append(0, SHARES))
    return np.asarray(np.array([pulse[-1], mean, 0]) + diastolic - _zero_mmhg(law))


def _zero_mmhg(law: Signal) -> float:
    """Where the wall is unstressed: just under its greatest compliance."""
    logs = np.interp(_GRID_MMHG, KNOTS_MMHG, law)
    weights = np.exp(16 * (logs - logs.max()))
    return float(_GRID_MMHG @ weights / weights.sum()) - _PEAK_AT_MMHG


def _tamed(misfits: NDArray[np.float64]) -> NDArray[np.float64]:
    """Residuals whose squares are Cauchy's loss, so that an odd beat counts for little."""
    return np.asarray(np.sign(misfits) * 2 * np.sqrt(np.log1p((misfits / 2) ** 2)))
