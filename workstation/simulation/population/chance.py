"""A random generator with the few kinds of draw that the population needs."""

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from workstation.model.arrays import FloatArray

T = TypeVar("T")


class Chance(np.random.Generator):
    def __init__(self, *seeds: int) -> None:
        super().__init__(np.random.PCG64(seeds))

    def happens(self, share: float) -> bool:
        return self.random() < share

    def between(self, low: float, high: float) -> float:
        """Draw evenly on a logarithmic scale."""
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def around(self, middle: float, spread: float) -> float:
        """Draw a log-normal value, cut off at 2.5 standard deviations."""
        return middle * math.exp(spread * min(max(self.normal(), -2.5), 2.5))

    def one_of(self, shares: Mapping[T, float]) -> T:
        """Draw a key, as often as its value says."""
        bounds = np.cumsum(list(shares.values()))
        return list(shares)[int(np.searchsorted(bounds, self.random() * bounds[-1]))]

    def wander(self, count: int, samples_a_turn: float) -> FloatArray:
        """Draw smooth noise with a deviation near 1, which turns about every `samples_a_turn`."""
        places = np.arange(count) / samples_a_turn + self.random()
        knots, whole = self.normal(size=int(places[-1]) + 2), places.astype(np.intp)
        part = places - whole
        return np.asarray(knots[whole] + np.diff(knots)[whole] * part**2 * (3 - 2 * part))
