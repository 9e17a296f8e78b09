"""A rate and the missing rows, from a column of times that were rounded when they were printed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.recording import Samples

_PIECE = 1 << 20


class UnevenTime(Exception):
    """A time column that is not evenly spaced. `row` counts the samples from 0."""

    def __init__(self, text: str, row: int) -> None:
        super().__init__(text)
        self.row = row


@dataclass(frozen=True)
class Timing:
    """A time column's start and spacing, in its own unit."""

    step: float
    gaps: list[tuple[int, int]]
    """The row that each comes before, and how many rows are missing."""
    doubt: float
    """The relative error that rounding may have left in `step`."""
    stray: float = 0.0
    """How far its times lie from even spacing at most, if that is more than their rounding."""

    def rate_hz(self, unit_s: float) -> float:
        """The roundest rate that the times allow."""
        exact = 1 / (self.step * unit_s)
        rounded = (float(f"{exact:.{digits}g}") for digits in range(1, 17))
        return next((r for r in rounded if abs(r / exact - 1) <= self.doubt), exact)


def timing_of(times: Samples) -> Timing:
    if len(times) < 2:
        raise UnevenTime("has one row, which gives no rate", 0)
    step, jitter = _usual_step(times[:_PIECE])
    jumps, regular = [], 0.0
    for first, steps in _steps(times):
        if len(back := np.flatnonzero(steps < 0 if jitter >= step else steps <= 0)):
            what = "goes backwards" if steps[back[0]] else "repeats"
            raise UnevenTime(what, first + int(back[0]) + 1)
        is_jump = steps > max(1.5 * step, step + 1.001 * jitter)
        jumps += [(first + row + 1, float(steps[row])) for row in np.flatnonzero(is_jump).tolist()]
        regular += float(steps[~is_jump].sum())
    if not regular:
        raise UnevenTime("does not advance evenly", 1)
    step = regular / (len(times) - 1 - len(jumps))
    gaps = [(row, max(round(size / step) - 1, 1)) for row, size in jumps]
    span = float(times[len(times) - 1 :][0] - times[:1][0])
    step = span / (len(times) - 1 + sum(count for _, count in gaps))
    stray = _farthest_from_grid(times, step, gaps, max(0.25 * step, 1.5 * jitter))
    return Timing(step, gaps, max(stray / span, 1e-8))


def _usual_step(times: FloatArray) -> tuple[float, float]:
    """The step, and by how much rounding makes it vary."""
    steps = np.diff(times)
    if not (steps > 0).any():
        raise UnevenTime("goes backwards" if steps.any() else "stands still", 1)
    low, high = np.quantile(np.abs(steps), [0.05, 0.95], method="nearest").tolist()
    usual = float(np.median(steps[steps > 0]))
    last_digit = 10.0 ** round(np.log10(high - low)) if high - low > 1e-6 * usual else 0.0
    is_rounding = last_digit and abs((high - low) / last_digit - 1) < 0.01
    if is_rounding and _is_regular_pattern(times, steps <= high + 0.01 * last_digit, last_digit):
        return float(steps[steps <= high + 0.01 * last_digit].mean()), last_digit
    return usual, 0.0


def _is_regular_pattern(
    times: FloatArray, is_small: np.typing.NDArray[np.bool_], digit: float
) -> bool:
    """Rounding never strays a whole digit from an even grid; rows lost at random soon do."""
    steps = np.diff(times)[is_small][:1000]
    return bool(np.ptp(np.cumsum(steps - steps.mean())) < 2 * digit)


def _steps(times: Samples) -> Iterator[tuple[int, FloatArray]]:
    for first in range(0, len(times) - 1, _PIECE):
        yield first, np.diff(times[first : first + _PIECE + 1])


def _farthest_from_grid(
    times: Samples, step: float, gaps: list[tuple[int, int]], most: float
) -> float:
    rows_after = [row for row, _ in gaps]
    skipped = np.cumsum([0, *(count for _, count in gaps)])
    origin, farthest = times[:1][0], 0.0
    for first in range(0, len(times), _PIECE):
        rows = np.arange(first, min(first + _PIECE, len(times)))
        places = rows + skipped[np.searchsorted(rows_after, rows, "right")]
        stray = np.abs(times[first : first + _PIECE] - origin - places * step)
        if stray.max() > most:
            raise UnevenTime("does not advance evenly", first + int(stray.argmax()))
        farthest = max(farthest, float(stray.max()))
    return 2 * farthest
