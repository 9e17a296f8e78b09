"""The simulated heart's irregular rhythms, a beat at a time."""

import math
from typing import NamedTuple

import numpy as np

RHYTHMS_S = {"ectopy": 30.0, "bigeminy": 60.0, "alternans": 60.0, "fibrillation": 60.0}
"""How long each lasts once it is started."""
_ECTOPY_CHANCE = 0.15


class Irregularity(NamedTuple):
    """Factors on one beat."""

    length: float = 1.0
    filling: float = 1.0
    contractility: float = 1.0


# The beat that is cut short, the premature one, and the one after its pause.
_ECTOPIC = (Irregularity(0.72), Irregularity(1.28, 0.82), Irregularity(1.0, 1.06))
_PAIRS = {
    "bigeminy": (Irregularity(0.7, 1.06), Irregularity(1.3, 0.8)),
    "alternans": (Irregularity(contractility=1.1), Irregularity(filling=0.92, contractility=0.8)),
}


class RhythmMaker:
    def __init__(self, random: np.random.Generator) -> None:
        self._random = random
        self._due: list[Irregularity] = []
        self._last_length = 1.0

    def next_beat(self, time_s: float, given: list[tuple[float, str]]) -> Irregularity:
        """Follow the latest rhythm that still lasts among what was `given`, as (time_s, name)."""
        lasting = [name for at_s, name in given if 0 <= time_s - at_s < RHYTHMS_S.get(name, 0)]
        if lasting and not self._due:
            self._due = list(self._draw(lasting[-1]))
        beat = self._due.pop(0) if self._due else Irregularity()
        self._last_length = beat.length
        return beat

    def _draw(self, name: str) -> tuple[Irregularity, ...]:
        if name == "ectopy":
            return _ECTOPIC if self._random.random() < _ECTOPY_CHANCE else ()
        if name == "fibrillation":
            length = min(max(0.9 * math.exp(self._random.normal(0, 0.2)), 0.62), 1.5)
            return (Irregularity(length, min(self._last_length, 1.2) ** 0.4),)
        return _PAIRS[name]
