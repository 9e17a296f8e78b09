"""What lies under a cuff: an artery's pressure-volume law, the tissue, and how the cuff fits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from workstation.model.arrays import FloatArray

Law = Callable[[FloatArray], FloatArray]
"""From transmural pressure in mmHg to volume, which is about 1 where the wall is unstressed."""


def exponential(transmural_mmhg: FloatArray, collapse: float, bend: float) -> FloatArray:
    """Exponential below zero, and saturating above, as in Babbs 2012."""
    below, above = np.minimum(transmural_mmhg, 0), np.maximum(transmural_mmhg, 0)
    return np.asarray(np.exp(collapse * below) - collapse / bend * np.expm1(-bend * above))


def arctangent(transmural_mmhg: FloatArray, centre_mmhg: float, width_mmhg: float) -> FloatArray:
    """The form of Langewouters 1984, which is steepest above zero."""
    return np.asarray(4 * (0.5 + np.arctan((transmural_mmhg - centre_mmhg) / width_mmhg) / np.pi))


def logarithmic(transmural_mmhg: FloatArray, buckling: float, stretch: float) -> FloatArray:
    """A logarithm that a sigmoid closes, as in Drzewiecki 1994."""
    stretched = np.log(np.maximum(stretch * transmural_mmhg + 3.3, 1))
    return np.asarray(2 * stretched / (1 + np.exp(-buckling * transmural_mmhg)))


LAWS: dict[str, Callable[[np.random.Generator], Law]] = {
    "exponential": lambda r: partial(
        exponential, collapse=0.11 * r.lognormal(0, 0.2), bend=0.03 * r.lognormal(0, 0.2)
    ),
    "arctangent": lambda r: partial(
        arctangent, centre_mmhg=r.uniform(2, 10), width_mmhg=r.uniform(9, 18)
    ),
    "logarithmic": lambda r: partial(
        logarithmic, buckling=0.13 * r.lognormal(0, 0.2), stretch=0.03 * r.lognormal(0, 0.3)
    ),
}
"""Each family draws one artery's law."""


@dataclass(frozen=True, kw_only=True)
class Limb:
    law: Law
    share: float
    """The unstressed artery's volume over the bladder's."""
    lag_s: float
    stiffness: float = 1.0
    """How many times the pressure it takes to stretch or close this artery."""
    passed: float = 1.0
    """The share of the cuff's pressure that the tissue passes to the artery under its middle."""
    edge: float = 0.0
    """The share of the artery under its edges, which feels less, and so pulses above systole."""
    slack_mmhg: float = 0.0
    """A loose cuff takes up half of the artery's swelling at this pressure."""

    @classmethod
    def drawn(cls, law: Law, random: np.random.Generator) -> "Limb":
        """One of a wide population: lean or fat, young or stiff, and wrapped well or badly."""
        return cls(
            law=law,
            share=0.0016 * random.lognormal(0, 0.35),
            lag_s=random.uniform(0.002, 0.012),
            stiffness=random.lognormal(0, 0.25),
            passed=random.uniform(0.96, 1),
            edge=random.uniform(0, 0.3),
            slack_mmhg=random.uniform(0, 60),
        )

    def volume(self, artery_mmhg: FloatArray, cuff_mmhg: FloatArray) -> FloatArray:
        zones = [(1 - self.edge, self.passed)]
        zones += [(self.edge / 3, felt) for felt in (0.85, 0.65, 0.4) if self.edge]
        volumes = (x * self.law((artery_mmhg - y * cuff_mmhg) / self.stiffness) for x, y in zones)
        return np.asarray(sum(volumes))

    def gain_mmhg(self, cuff_mmhg: FloatArray) -> FloatArray:
        """What the cuff's pressure rises by for a unit of the artery's volume."""
        contact = np.clip(cuff_mmhg / 10, 0, 1)  # an empty cuff feels nothing
        fit = (1 + self.slack_mmhg / 100) / (1 + self.slack_mmhg / np.maximum(cuff_mmhg, 1))
        return np.asarray(contact * fit * self.share * (cuff_mmhg + 760))
