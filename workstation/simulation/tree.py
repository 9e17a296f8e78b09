"""A branching, tapered, viscoelastic arterial tree, as a ladder of short lumped segments.

Each segment has inertance, resistance and a damped compliance, and each branch ends in a
three-element Windkessel. Reflections arise all along it, so no path is a single uniform tube and
the estimators' equations do not hold exactly anywhere. Units: mmHg, mL, s, cm.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from workstation.model.arrays import FloatArray
from workstation.simulation.physiology import Physiology

_DENSITY = 1.05 / 1333.2  # blood, in mmHg s^2 / cm^2
VENOUS_MMHG = 5.0


@dataclass(frozen=True)
class Vessel:
    """One tapered artery, and the bed that it feeds."""

    name: str
    parent: str
    segments: int
    length: float  # relative to the aorta's
    areas: tuple[float, float]  # at each end, relative to the root's
    speeds: tuple[float, float]  # likewise
    outflow: float = 0.0  # the share of cardiac output that drains at its end
    limb: bool = False


# A vessel that has a twin on the other side of the body stands for both.
VESSELS = (
    Vessel("ascending", "", 3, 0.12, (1.0, 0.92), (1.0, 1.0)),
    Vessel("carotid", "ascending", 5, 0.40, (0.16, 0.10), (1.2, 1.6), 0.15),
    Vessel("brachial", "ascending", 8, 0.80, (0.13, 0.06), (1.25, 1.6), 0.07, limb=True),
    Vessel("radial", "brachial", 4, 0.45, (0.045, 0.032), (1.65, 1.85), 0.04, limb=True),
    Vessel("thoracic", "ascending", 9, 0.52, (0.76, 0.52), (1.0, 1.12), 0.05),
    Vessel("visceral", "thoracic", 2, 0.14, (0.27, 0.22), (1.25, 1.4), 0.45),
    Vessel("abdominal", "thoracic", 6, 0.36, (0.35, 0.26), (1.15, 1.3), 0.07),
    Vessel("femoral", "abdominal", 4, 0.40, (0.24, 0.17), (1.35, 1.55), 0.06, limb=True),
    Vessel("tibial", "femoral", 5, 0.85, (0.15, 0.08), (1.6, 2.0), 0.11, limb=True),
)


class ArterialTree:
    """States: each segment's flow, then each segment's wall pressure, then each bed's pressure.

    Pressures are held relative to the veins'.
    """

    def __init__(self, body: Physiology, random: np.random.Generator) -> None:
        self._body = body
        output_ml_s = body.stroke_ml * body.rate_bpm / 60
        self.root_cm2 = output_ml_s / 14  # mean root velocity is near 14 cm/s at any body size
        parents: list[int] = []
        geometry: list[FloatArray] = []
        self._ends: dict[str, int] = {"": -1}
        for vessel in VESSELS:
            count = vessel.segments
            parents += [self._ends[vessel.parent], *range(len(parents), len(parents) + count - 1)]
            self._ends[vessel.name] = len(parents) - 1
            length, area, speed = np.exp(random.normal(0, [0.07, 0.10, 0.05]))
            length *= vessel.length * body.aorta_cm * (body.limb_share if vessel.limb else 1)
            areas = np.geomspace(*vessel.areas, count) * area * self.root_cm2
            speeds = np.linspace(*vessel.speeds, count) * speed * body.wave_speed_cm_s
            geometry.append(np.stack([np.full(count, length / count), areas, speeds]))
        self._lengths, self._areas, self._speeds = np.concatenate(geometry, axis=1)
        self._parents = np.array(parents)
        beds = [vessel for vessel in VESSELS if vessel.outflow]
        self._bed_nodes = np.array([self._ends[vessel.name] for vessel in beds])
        shares = np.array([bed.outflow for bed in beds]) * np.exp(random.normal(0, 0.2, len(beds)))
        self._bed_ohms = (body.mean_mmhg - VENOUS_MMHG) / (output_ml_s * shares / shares.sum())
        self._bed_decay_s = 0.45 * 60 / body.rate_bpm * np.exp(random.normal(0, 0.3, len(beds)))
        self._drag, self._wall_lag, self._bed_mismatch = [0.65, 0.015, 1.4] * np.exp(
            random.uniform(-0.6, 0.6, 3)
        )

    def resting_state(self) -> FloatArray:
        pressures = np.full(len(self._parents) + len(self._bed_nodes), self._body.mean_mmhg * 0.8)
        return np.concatenate([np.zeros(len(self._parents) - 1), pressures])

    def step_matrix(
        self,
        step_s: float,
        mean_mmhg: float,
        resistance: float,
        sites: tuple[str, ...],
        clamp: float = 0.0,
    ) -> FloatArray:
        """The exact map from (state, inflow) to (next state, root pressure, pressure at `sites`).

        The walls stiffen with `mean_mmhg`; `resistance` multiplies that of the beds. `clamp` is a
        resistance in the thoracic aorta, over that of the whole body.
        """
        return self._stepped(step_s, sites, *self._equations(mean_mmhg, resistance, clamp=clamp))

    def squeeze_matrix(self, step_s: float, squeezed: str, sites: tuple[str, ...]) -> FloatArray:
        """Like `step_matrix` at rest, with the pressure outside one site in place of the inflow."""
        return self._stepped(step_s, sites, *self._equations(self._body.mean_mmhg, 1, squeezed))

    def _stepped(
        self, step_s: float, sites: tuple[str, ...], rates: FloatArray, pressures: FloatArray
    ) -> FloatArray:
        size = rates.shape[1]
        advance = expm(np.vstack([rates, np.zeros(size)]) * step_s)
        seen = pressures[[0, *(self._ends[site] for site in sites)]]
        return np.vstack([advance[:-1], seen @ advance])

    def _equations(
        self, mean_mmhg: float, resistance: float, squeezed: str = "", clamp: float = 0.0
    ) -> tuple[FloatArray, FloatArray]:
        """The states' rates of change and the nodes' pressures, as rows over (state, inflow)."""
        body, nodes, beds = self._body, len(self._parents), self._bed_nodes
        speeds = self._speeds * np.exp(0.0065 * (mean_mmhg - body.mean_mmhg))
        inertance = _DENSITY * self._lengths / self._areas
        compliance = self._areas * self._lengths / (_DENSITY * speeds**2)
        friction = (
            inertance * self._drag / body.systole_s * np.sqrt(0.3 * self.root_cm2 / self._areas)
        )
        friction[self._ends["thoracic"] - 3] += clamp / (1 / self._bed_ohms).sum()
        wall_ohms = self._wall_lag * body.systole_s / compliance
        bed_ohms = self._bed_ohms * resistance
        impedance = np.sqrt(inertance / compliance)[beds]
        entry_ohms = np.minimum(impedance * self._bed_mismatch, 0.4 * bed_ohms)

        unit = np.eye(2 * nodes + len(beds))
        flow = np.vstack([unit[-1:], unit[: nodes - 1]])  # into each node; the heart feeds node 0
        wall, bed = unit[nodes - 1 : 2 * nodes - 1], unit[2 * nodes - 1 : -1]
        if squeezed:
            flow[0] = 0
            wall[self._ends[squeezed]] += unit[-1]
        stored = flow.copy()
        np.subtract.at(stored, self._parents[1:], flow[1:])
        pressure = wall + wall_ohms[:, None] * stored
        drained = (pressure[beds] - bed) / (entry_ohms + wall_ohms[beds])[:, None]
        stored[beds] -= drained
        pressure = wall + wall_ohms[:, None] * stored

        drop = pressure[self._parents[1:]] - pressure[1:] - friction[1:, None] * flow[1:]
        bed_compliance = self._bed_decay_s / self._bed_ohms
        filling = drained - bed / (bed_ohms - entry_ohms)[:, None]
        rates = np.vstack(
            [
                drop / inertance[1:, None],
                stored / compliance[:, None],
                filling / bed_compliance[:, None],
            ]
        )
        return rates, pressure
