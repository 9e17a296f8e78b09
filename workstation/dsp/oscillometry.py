"""Systolic, mean and diastolic pressure from the slow deflation of a cuff."""

import numpy as np

from workstation.dsp.pulse import Rhythm, find_rhythm
from workstation.dsp.runs import true_runs
from workstation.dsp.smooth import Signal, gaussian

LEVEL_STEP_S, LEVEL_SPAN_S = 0.25, 1.5
_FALL_MMHG_S = (1.0, 8.0)
_SMALLEST_DROP_MMHG = 40.0
_SMALLEST_SWING_MMHG = 0.05
_USUAL_LAW_PER_MMHG = (0.11, 0.03)
_ATMOSPHERE_MMHG = 760.0


def levels_mmhg(cuff: Signal, rate_hz: float) -> Signal:
    """The pressure without its oscillations, over `LEVEL_SPAN_S` from each `LEVEL_STEP_S` on."""
    taper = np.hanning(round(LEVEL_SPAN_S * rate_hz))
    starts = np.arange(0, len(cuff) - len(taper) + 1, LEVEL_STEP_S * rate_hz).astype(np.intp)
    if not len(starts):
        return np.empty(0)
    spans = np.lib.stride_tricks.sliding_window_view(cuff, len(taper))
    return np.asarray(spans[starts] @ taper / taper.sum())


def last_deflation(cuff: Signal, rate_hz: float) -> slice | None:
    levels, apart = levels_mmhg(cuff, rate_hz), round(1 / LEVEL_STEP_S)
    fall = levels[:-apart] - levels[apart:]
    for first, stop in true_runs((fall > _FALL_MMHG_S[0]) & (fall < _FALL_MMHG_S[1]))[::-1]:
        if levels[first] - levels[stop] >= _SMALLEST_DROP_MMHG:
            start_s, stop_s = first * LEVEL_STEP_S + LEVEL_SPAN_S, stop * LEVEL_STEP_S
            return slice(round(start_s * rate_hz), round(stop_s * rate_hz))
    return None


def oscillation_rhythm(
    swing: Signal, rate_hz: float, time_scale: float, shortest_beat_s: float
) -> Rhythm:
    """Find the rhythm of a cuff's oscillations, which are far smaller than a pulse."""
    rhythm = None
    if (size := np.ptp(swing)) >= _SMALLEST_SWING_MMHG:
        scaled = 40 * swing / size
        rhythm = find_rhythm(
            scaled, rate_hz, time_scale=time_scale, shortest_beat_s=shortest_beat_s
        )
    if rhythm is None:
        raise ValueError("no pulsation")
    return rhythm


def deflation_reading(
    cuff: Signal, rate_hz: float, time_scale: float, shortest_beat_s: float
) -> tuple[float, float, float]:
    """Fits an artery's pressure-volume law to the oscillations' envelope, or raises `ValueError`.

    The envelope's peak lies well below the mean, so the mean comes from the shape of the last
    beats, once that law's bend is taken out of them.
    """
    trend = np.polynomial.Polynomial.fit(np.arange(len(cuff)), cuff, 1)(np.arange(len(cuff)))
    level = trend + gaussian(cuff - trend, 0.6 * time_scale * rate_hz)
    swing = gaussian(cuff - level, 0.012 * time_scale * rate_hz)
    reach, largest = round(5 * time_scale * rate_hz), int(swing.argmax())
    around = swing[max(largest - reach, 0) : largest + reach]
    beat = round(oscillation_rhythm(around, rate_hz, time_scale, shortest_beat_s).beat_samples)
    starts = np.arange(0, len(cuff) - beat, max(beat // 2, 1))
    beats = swing[starts[:, None] + np.arange(beat)]
    levels, sizes = level[starts + beat // 2], np.ptp(beats, axis=1)
    if sizes[:4].mean() > 0.4 * sizes.max():
        raise ValueError("the deflation began below systolic pressure")
    systolic, diastolic, bend = _fitted(levels, sizes / sizes.max())
    if (is_open := levels < diastolic - 5).sum() < 4:
        raise ValueError("the deflation ended above diastolic pressure")
    shares = (beats - beats.min(axis=1, keepdims=True))[is_open] / sizes[is_open, None]
    above = -np.log1p(shares * np.expm1(-bend * (systolic - diastolic))) / bend
    return systolic, diastolic + float(np.median(above[:20].mean(axis=1))), diastolic


def arterial_volume(transmural_mmhg: Signal, collapse: float, bend: float) -> Signal:
    """Relative to the unstressed volume: exponential below zero, and saturating above."""
    below, above = np.minimum(transmural_mmhg, 0), np.maximum(transmural_mmhg, 0)
    return np.asarray(np.exp(collapse * below) - collapse / bend * np.expm1(-bend * above))


def _fitted(levels: Signal, sizes: Signal) -> tuple[float, float, float]:
    from scipy.optimize import least_squares

    def misfit(x: Signal) -> Signal:
        law = np.multiply(_USUAL_LAW_PER_MMHG, np.exp(x[2:4]))
        volumes = arterial_volume(x[:2, None] - levels, *law)
        shape = (volumes[0] - volumes[1]) * (levels + _ATMOSPHERE_MMHG)
        fitted = np.hypot(x[4] * shape / max(shape.max(), 1e-9), x[5])  # the last is the noise
        return np.append((fitted - sizes) / 0.05, x[2:4] / 0.5)

    large = levels[sizes > 0.55]
    guess = [large.max(), (levels[sizes.argmax()] + large.min()) / 2, 0, 0, 1, 0.02]
    bounds = [0, 0, -2, -2, 0, 0], [400, 400, 2, 2, 2, 1]
    fit = least_squares(misfit, np.clip(guess, *bounds), bounds=bounds, loss="soft_l1")
    if np.sqrt(np.mean(fit.fun**2)) > 2.5 or fit.x[0] < fit.x[1] + 5:
        raise ValueError("the deflation's oscillations are too uneven to read")
    return float(fit.x[0]), float(fit.x[1]), _USUAL_LAW_PER_MMHG[1] * float(np.exp(fit.x[3]))
