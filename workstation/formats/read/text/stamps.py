"""A mean rate and the real gaps, from time stamps that jitter, repeat or come in bursts."""

from itertools import pairwise

import numpy as np

from workstation.formats.read.text.timing import Timing, UnevenTime, timing_of
from workstation.model.arrays import FloatArray
from workstation.model.recording import Samples

_LEAST_WINDOW, _BURSTS_A_WINDOW = 50, 4
_LASTING_STRETCHES = 3
_MOST_CHANGE = 0.1
"""Of the rate, between stretches. Past it, one rate would give wrong heart rates."""


def any_timing(times: Samples) -> Timing:
    """The timing of times that were only rounded, or else of times that stamp each arrival."""
    try:
        return timing_of(times)
    except UnevenTime:
        if len(times) < 3:
            raise
        return _stamped(times[:] - times[:1][0])


def _stamped(times: FloatArray) -> Timing:
    steps = np.diff(times)
    step, window = _rough_step(times)
    lags = times - step * np.arange(len(times))
    whole = lags[: len(lags) // window * window].reshape(-1, window)
    jitter = float(np.median(np.ptp(whole, axis=1))) if len(whole) > 2 else step
    if len(back := np.flatnonzero(steps < -2 * jitter * (len(whole) > 2))):
        raise UnevenTime("goes backwards", int(back[0]) + 1)
    leaps = (np.flatnonzero(steps > step + max(1.5 * jitter, 0.5 * step)) + 1).tolist()
    shifts: dict[int, float] = {}
    for row, following in pairwise([*leaps, len(times)]):
        # Rows that were only held up come in a burst, which brings their lag back down.
        reach = window + 2 * round(steps[row - 1] / step)
        before = lags[max(row - window, next(reversed(shifts), 0)) : row]
        shift = np.quantile(lags[row : min(row + reach, following)], 0.1) - np.quantile(before, 0.1)
        if shift > max(jitter, 0.6 * step):
            shifts[row] = float(shift)
    runs = np.split(times, list(shifts))
    mean, span = _mean_step(runs, window, step)
    _require_one_rate(runs, mean, max(window, round(25 * jitter / mean)))
    gaps = [(row, max(round(shift / mean), 1)) for row, shift in shifts.items()]
    stray = max(float(np.abs(x - x[0] - mean * np.arange(len(x))).max()) for x in runs)
    doubt = min(2 * jitter / window**0.5 / span, 0.005)
    return Timing(mean, gaps, max(doubt, 1e-6), max(stray, 1e-9 * mean))


def _rough_step(times: FloatArray) -> tuple[float, int]:
    """A step that gaps do not bias, and a number of rows that holds several bursts."""
    reach = max(len(times) // 8, 1)
    crude = float(np.median(times[reach:] - times[:-reach])) / reach
    if not crude > 0:
        back = np.flatnonzero(np.diff(times) < 0)
        raise UnevenTime(
            *(("goes backwards", int(back[0]) + 1) if len(back) else ("stands still", 1))
        )
    advances = np.diff(times)
    burst = len(times) / max(int(np.count_nonzero(advances > 0.1 * crude)), 1)
    window = min(max(_LEAST_WINDOW, round(_BURSTS_A_WINDOW * burst)), max(len(times) // 2, 1))
    spans = times[window:] - times[:-window]
    usual = spans[np.abs(spans - np.median(spans)) < 0.3 * np.median(spans)]
    is_smooth = burst < 2  # or else the spans take a few distinct values, of which none is the mean
    return (
        float(np.median(usual) if is_smooth else usual.mean()) / window if usual.any() else crude
    ), window


def _mean_step(runs: list[FloatArray], window: int, rough: float) -> tuple[float, float]:
    """The step between the runs' ends, each end a window's mean; and the time that it rests on."""
    ends = [(run, min(window, len(run) // 2)) for run in runs if len(run) > 1]
    span = float(sum(run[-size:].mean() - run[:size].mean() for run, size in ends))
    if not span > 0:
        return rough, rough
    return span / sum(len(run) - size for run, size in ends), span


def _require_one_rate(runs: list[FloatArray], step: float, rows: int) -> None:
    rows, first = max(rows, sum(map(len, runs)) // 20), 0
    for run in runs:
        floors = [
            np.quantile(run[start : start + rows] - step * np.arange(rows), 0.1)
            for start in range(0, len(run) - rows + 1, rows)
        ]
        changes = np.diff(floors) / rows / step - 1
        signs = np.sign(changes) * (np.abs(changes) > _MOST_CHANGE)
        # Rows that were held up make one stretch slow and the next fast. A change of rate lasts.
        lasting = min(_LASTING_STRETCHES, len(signs))
        sums = np.convolve(signs, np.ones(lasting), "valid") if lasting else np.zeros(0)
        if len(off := np.flatnonzero(np.abs(sums) == lasting)):
            raise UnevenTime("does not keep to one rate", first + (int(off[0]) + 1) * rows)
        first += len(run)
