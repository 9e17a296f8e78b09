"""Finds a line that has lost its sharpness, where the other lines have kept theirs."""

import numpy as np

from workstation.analysis.quality.looks import Look
from workstation.model.arrays import FloatArray

_MEMORY_S = 15.0
_SLOWED, _RECOVERED = 0.55, 0.7
_ROUNDED = 0.85


class Damping:
    def __init__(self, step_s: float) -> None:
        self._forgetting = step_s / _MEMORY_S
        self._usual: dict[int, Look] = {}
        self._damped: set[int] = set()

    @property
    def is_at_rest(self) -> bool:
        return not self._damped

    def is_plainly_sound(self, steepests: FloatArray) -> bool:
        """Whether no line, a row each, can have slowed beside another at any of these steps."""
        if len(self._usual) < len(steepests):
            return False
        usual = [[self._usual[index].steepest] for index in range(len(steepests))]
        shares = np.hstack([usual, steepests]) / np.append(usual[0], steepests[0])
        return bool((shares.min(axis=1) / shares.max(axis=1)).prod() > _RECOVERED)

    def learn(self, seen: FloatArray) -> None:
        """Take many steps of sound lines at once, as `looks_at` gives them for each line."""
        weights = (1 - self._forgetting) ** np.arange(seen.shape[2])[::-1]
        for index, means in enumerate((seen[:, :3] @ weights / weights.sum()).tolist()):
            share = self._forgetting * float(weights.sum())
            self._usual[index] = _towards(self._usual[index], Look(*means), share)

    def find(self, looks: dict[int, Look]) -> set[int]:
        """Return the damped ones among the lines that have `looks`. Call it once a step."""
        kept = {i: x.steepest / self._usual.setdefault(i, x).steepest for i, x in looks.items()}
        sound = [index for index in looks if index not in self._damped]
        for index, look in looks.items():
            others = [other for other in sound if other != index]
            if any(_is_dwarfed(look, looks[other]) for other in others) or (
                others and self._has_slowed(index, look, max(kept[other] for other in others))
            ):
                self._damped.add(index)
            else:
                self._damped.discard(index)
        for index in looks.keys() - self._damped:
            usual = self._usual[index] = _towards(
                self._usual[index], looks[index], self._forgetting
            )
            # A damped line is expected to come back as changed as the sound ones are.
            change = (looks[index].steepest / usual.steepest) ** (
                self._forgetting / len(sound or [0])
            )
            for other in self._damped:
                was = self._usual[other]
                self._usual[other] = Look(
                    was.mean_mmhg, was.pulse_mmhg * change, was.steepest * change
                )
        return self._damped & looks.keys()

    def _has_slowed(self, index: int, look: Look, others_kept: float) -> bool:
        """Whether the upstroke has slowed and rounded, where the other lines' have not."""
        usual = self._usual[index]
        kept = look.steepest / usual.steepest / others_kept
        limit = _RECOVERED if index in self._damped else _SLOWED
        return kept < limit and _sharpness(look) / _sharpness(usual) < _ROUNDED


def _sharpness(look: Look) -> float:
    """The steepest rise over the pulse, which a weaker beat keeps and a damped line loses."""
    return look.steepest / look.pulse_mmhg


def _towards(old: Look, new: Look, share: float) -> Look:
    mean, pulse, steepest = (a + share * (b - a) for a, b in zip(old[:3], new[:3], strict=True))
    return Look(mean, pulse, steepest)


def _is_dwarfed(look: Look, other: Look) -> bool:
    """Whether a line has far less pulse than another, which no sound line does."""
    return look.steepest < 0.3 * other.steepest and look.pulse_mmhg < 0.55 * other.pulse_mmhg
