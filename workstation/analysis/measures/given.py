"""The rows of one output, on their way to a measure that needs them."""

import math
from dataclasses import dataclass

import numpy as np

from workstation.model.results.heading import Columns


@dataclass(frozen=True)
class Given:
    name: str
    columns: Columns
    """The first holds the rows' times. They are there even if there are no rows, once known."""
    until_s: float
    """No row that begins before this is still to come. It is infinite once none is."""


class GivenRows:
    """Holds the given rows of one output, until the measure is past them."""

    def __init__(self) -> None:
        self._columns: Columns = {}
        self.until_s = -math.inf

    def add(self, given: Given) -> None:
        """A restarted analyser repeats some of the past, where the earlier rows stay."""
        self.until_s = given.until_s
        if not self._columns:
            self._columns = given.columns
        elif given.columns:
            is_new = _times_s(given.columns) > _times_s(self._columns).max(initial=-math.inf)
            pairs = ((name, x, given.columns[name]) for name, x in self._columns.items())
            self._columns = {name: np.append(old, new[is_new]) for name, old, new in pairs}

    def between(self, start_s: float, stop_s: float) -> Columns:
        """Give the rows that begin in a stretch, and forget those before it."""
        if not self._columns:
            return {}
        first, stop = np.searchsorted(_times_s(self._columns), [start_s, stop_s]).tolist()
        self._columns = {name: values[first:] for name, values in self._columns.items()}
        return {name: values[: stop - first].copy() for name, values in self._columns.items()}


def _times_s(columns: Columns) -> np.ndarray:
    return next(iter(columns.values()))
