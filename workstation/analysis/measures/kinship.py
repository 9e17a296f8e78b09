"""Tells whether arterial lines share one heart, by whether their beats keep step."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.results.heading import NewRows

_STRETCH_S = 20.0
_FEWEST_BEATS = 10
_LEAST_LOCKING = 0.6


class Kinship:
    """Takes lines' measured rows as they come. Each stretch of them then votes."""

    def __init__(self, names: Iterable[str]) -> None:
        self._feet_s: dict[str, FloatArray] = {name: np.empty(0) for name in names}
        self._lead = 0
        """The stretches in which lines were out of step, less those in which none were."""

    @property
    def verdict(self) -> str:
        """A warning if the lines are not of one animal; otherwise ""."""
        if self._lead <= 0:
            return ""
        return (
            f"The lines {', '.join(self._feet_s)} are not of one animal, so they have no aortic "
            "estimate. Each has its own pressures and rate."
        )

    def add(self, rows: NewRows) -> None:
        if rows.name in self._feet_s and rows.columns and len(self._feet_s) > 1:
            new = rows.columns["time_s"][rows.columns["valid"]]
            self._feet_s[rows.name] = np.append(self._feet_s[rows.name], new)

    def judge_until(self, stop_s: float, *, last: bool = False) -> None:
        """Let each stretch vote that ends by `stop_s`, before which every line's rows are in."""
        while firsts := [feet[0] for feet in self._feet_s.values() if len(feet)]:
            if (end_s := min(firsts) + _STRETCH_S) > stop_s and not last:
                return
            lines = [feet[feet < end_s] for feet in self._feet_s.values()]
            self._feet_s = {name: feet[feet >= end_s] for name, feet in self._feet_s.items()}
            pairs = combinations([x for x in lines if len(x) > _FEWEST_BEATS], 2)
            if lockings := [max(_locking(a, b), _locking(b, a)) for a, b in pairs]:
                self._lead += 1 if min(lockings) < _LEAST_LOCKING else -1


def _locking(feet_s: FloatArray, others_s: FloatArray) -> float:
    """From 0 to 1, how steady the delay is from the nearest of `others_s` to each foot."""
    beat_s = np.median(np.diff(others_s))
    after = np.searchsorted(others_s, feet_s).clip(1, len(others_s) - 1)
    delays_s = feet_s[:, None] - others_s[np.column_stack([after - 1, after])]
    delays_s = delays_s[np.arange(len(feet_s)), np.abs(delays_s).argmin(axis=1)]
    delays_s = delays_s[np.abs(delays_s) < beat_s]
    if len(delays_s) < _FEWEST_BEATS:
        return 1.0
    return float(np.abs(np.exp(2j * np.pi * delays_s / beat_s).mean()))
