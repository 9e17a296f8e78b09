"""A random arterial tree, as lossy transmission lines solved at every frequency at once.

Impedances are relative to that of the aortic root at 90 mmHg.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workstation.simulation.population.chance import Chance
from workstation.simulation.tree import VESSELS

Spectrum = NDArray[np.complex64]

# Where a catheter's tip may lie, as (vessel, piece), and how often.
_TIPS = {
    "aortic": {("", 0): 6, ("ascending", 0): 2, ("thoracic", 0): 1, ("thoracic", 1): 1},
    "carotid": {("carotid", 0): 1, ("carotid", 1): 2},
    "brachial": {("brachial", 1): 1, ("brachial", 2): 3},
    "radial": {("radial", 0): 1, ("radial", 1): 3},
    "femoral": {("abdominal", 1): 1, ("femoral", 0): 2, ("femoral", 1): 6, ("tibial", 0): 1},
}
SITES = tuple(_TIPS)


@dataclass(frozen=True)
class _Branch:
    """One vessel, as a few uniform pieces from its start to its end."""

    name: str
    parent: str
    transits_s: list[float]
    impedances: list[float]
    friction_per_s: float
    outflow: float
    mismatch: float
    """Its bed's impedance at high frequencies, over its own."""
    storage: float
    """Its bed's time constant, relative to the other beds'."""


@dataclass(frozen=True, kw_only=True)
class Vasomotion:
    """What the state of the animal does to its tree."""

    stiffness: float
    """A factor on every wave speed."""
    resistance: float
    constriction: float
    """A factor on every bed's mismatch."""
    occlusion: float = 0.0
    """The resistance of a balloon or clamp in the thoracic aorta, over that of the whole body."""


class Arteries:
    def __init__(self, chance: Chance, transit_s: float, pace: float, oddness: float) -> None:
        """`transit_s` is the aorta's length over the root's wave speed. `oddness` widens all."""
        limb_share = chance.around(0.72, 0.22 * oddness**0.5)
        friction_per_s = chance.around(2.0, 0.6 * oddness**0.5) / pace
        mismatch = chance.around(1.6, 0.45 * oddness**0.5)
        tapering, stiffening = (chance.around(1.1, 0.25 * oddness**0.5) for _ in range(2))
        narrowing = chance.around(1.05, 0.15 * oddness**0.5)
        self._branches = []
        for vessel in VESSELS:
            count = 1 + (vessel.segments > 3) + (vessel.segments > 6)
            middles = (np.arange(count) + 0.5) / count
            areas = vessel.areas[0] * (vessel.areas[1] / vessel.areas[0]) ** (middles * tapering)
            speeds = np.interp(middles, (0, 1), vessel.speeds) ** stiffening
            areas = areas**narrowing
            if not vessel.parent:
                areas *= chance.around(1.2, 0.35)
            else:
                areas *= chance.around(1, 0.18 * oddness)
                areas *= np.exp(chance.normal(0, 0.06 * oddness, count))
            length = chance.around(vessel.length, 0.14 * oddness)
            length *= limb_share if vessel.limb else 1
            self._branches.append(
                _Branch(
                    vessel.name,
                    vessel.parent,
                    (transit_s * length / count / speeds).tolist(),
                    (speeds / areas).tolist(),
                    friction_per_s * float(0.3 / areas.mean()) ** 0.5,
                    chance.around(vessel.outflow, 0.3 * oddness),
                    chance.around(mismatch, 0.2 * oddness),
                    chance.around(1, 0.35 * oddness),
                )
            )
        self._wall_lag_s = chance.around(0.0025, 0.9) * pace
        self._wall_angle = chance.uniform(0, 0.25) if chance.happens(0.5) else 0.0
        self._pace = pace
        self._tips = [chance.one_of(places) for places in _TIPS.values()]
        self._balloon = ("thoracic", int(chance.integers(1, 3)))
        walls = sum(sum(np.divide(x.transits_s, x.impedances)) for x in self._branches)
        self._bed_compliance = walls * chance.around(0.25, 0.7 * oddness**0.5)
        self.compliance = float(walls + self._bed_compliance)
        """Of the whole tree at 90 mmHg, in seconds over the root's impedance."""

    def impedances(self, s: Spectrum, tone: Vasomotion) -> Spectrum:
        """Pressure for a unit of inflow: a row for the root, then one for each of `SITES`."""
        slow = 1 + s * np.float32(0.15 * self._pace)
        wall = (1 + s * np.float32(self._wall_lag_s)) * slow ** np.float32(self._wall_angle / 1.6)
        outflow = sum(branch.outflow for branch in self._branches)
        loads = {name: np.zeros_like(s) for name in ("", *(x.name for x in self._branches))}
        gains: dict[tuple[str, int], Spectrum] = {}
        for branch in reversed(self._branches):
            load = loads[branch.name] + self._bed(s, branch, tone, branch.outflow / outflow)
            travel = np.sqrt((s + np.float32(branch.friction_per_s)) / (s * wall)) * s
            for piece in reversed(range(len(branch.transits_s))):
                own = 1 / (travel / s * wall * (branch.impedances[piece] * tone.stiffness))
                passed = np.exp(travel * (-branch.transits_s[piece] / tone.stiffness))
                reflected = (own - load) / (own + load)
                returned = reflected * passed * passed
                gain = passed * (1 + reflected) / (1 + returned)
                load = own * (1 - returned) / (1 + returned)
                if tone.occlusion and (branch.name, piece) == self._balloon:
                    drop = 1 + load * (tone.occlusion * tone.resistance)
                    gain, load = gain / drop, load / drop
                gains[branch.name, piece] = gain
            loads[branch.parent] += load
        pressures = {("", 0): (1 / loads[""]).astype(np.complex64)}
        ends = {"": pressures["", 0]}
        for branch in self._branches:
            ends[branch.name] = ends[branch.parent]
            for piece in range(len(branch.transits_s)):
                ends[branch.name] = ends[branch.name] * gains[branch.name, piece]
                pressures[branch.name, piece] = ends[branch.name]
        return np.array([ends[""], *(pressures[tip] for tip in self._tips)])

    def _bed(self, s: Spectrum, branch: _Branch, tone: Vasomotion, share: float) -> Spectrum:
        """The admittance of a three-element Windkessel that takes `share` of the flow."""
        if not share:
            return np.zeros_like(s)
        whole = tone.resistance / share
        entry = branch.impedances[-1] * tone.stiffness * branch.mismatch * tone.constriction
        entry = min(entry, 0.5 * whole)
        decay_s = tone.resistance * self._bed_compliance * branch.storage / tone.stiffness
        return np.asarray(1 / (entry + (whole - entry) / (1 + s * float(decay_s))), np.complex64)
