"""Calls into a plugin, and the judging of what comes back."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.errors import WorkstationError
from workstation.plugin_api import CannotEstimate, Window

_MEAN_LEEWAY_MMHG = 20.0
_LONGEST_CURVE = 256
_SWING_RANGE = (0.1, 2.5)


@contextmanager
def blamed_on(plugin_name: str) -> Iterator[None]:
    """Turn whatever a plugin raises, other than `CannotEstimate`, into an error that names it."""
    try:
        yield
    except CannotEstimate:
        raise
    except (Exception, SystemExit) as error:
        raise WorkstationError(
            f"The plugin '{plugin_name}' failed: {type(error).__name__}: {error}"
        ) from error


def as_numbers(result: Any, count: int) -> FloatArray:
    """A plugin's `result` as `count` numbers. Call it inside `blamed_on`."""
    values = np.array(result, dtype=np.float64)
    if values.shape != (count,):
        raise ValueError(f"it returned shape {values.shape} where {count} values were due")
    return values


def as_curve(row: Any) -> tuple[float, ...]:
    """Check and round a curve that a plugin reports. Call it inside `blamed_on`."""
    if len(row) > _LONGEST_CURVE:
        raise ValueError(f"a reported curve has {len(row)} points; the limit is {_LONGEST_CURVE}")
    return tuple(float(f"{value:.7g}") for value in row)


def checked_duration(duration_s: float, name: str, most_s: float) -> float:
    if not (math.isfinite(duration_s) and 0 <= duration_s <= most_s):
        raise ValueError(f"{name} is {duration_s}, and must be from 0 to {most_s:g}")
    return duration_s


def require_plausible(estimate: FloatArray, window: Window) -> None:
    """Decline an estimate of several beats that no aorta behind these lines could have."""
    if not np.isfinite(estimate).all():
        raise CannotEstimate("the estimate is not finite")
    means = [float(line.samples.mean()) for line in window.lines]
    if not min(means) - _MEAN_LEEWAY_MMHG <= estimate.mean() <= max(means) + _MEAN_LEEWAY_MMHG:
        raise CannotEstimate("the estimate's mean is far from the lines'")
    swings = [float(line.samples.std()) for line in window.lines]
    if not _SWING_RANGE[0] * min(swings) <= estimate.std() <= _SWING_RANGE[1] * max(swings):
        raise CannotEstimate("the estimate's pulse is out of proportion to the lines'")
