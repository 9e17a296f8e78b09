"""A random animal, and a few seconds of its true pressures and flow in a random state."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workstation.model.arrays import FloatArray
from workstation.model.species import SPECIES, Species
from workstation.simulation.population.arteries import SITES, Arteries, Spectrum, Vasomotion
from workstation.simulation.population.chance import Chance
from workstation.simulation.population.rhythm import RHYTHMS, Chamber, DrawnBeats, draw_beats
from workstation.simulation.tree import VENOUS_MMHG

_SPECIES_SHARES = {
    "swine": 52, "human": 14, "rat": 16, "mouse": 7, "dog": 5, "rabbit": 3, "sheep": 3
}  # fmt: skip
_PROBE = 256


@dataclass(frozen=True, kw_only=True)
class Episode:
    """The truth, at the species' analysis rate. Its end runs on into its start."""

    body: "Body"
    beat_s: float
    beats: DrawnBeats
    is_occluded: bool
    root_mmhg: NDArray[np.float32]
    sites_mmhg: dict[str, NDArray[np.float32]]
    transits_s: dict[str, float]
    """From the foot of the pulse at the root to its foot at each site."""
    flow: NDArray[np.float32]
    """Times the root's impedance at 90 mmHg, so in mmHg, and on one scale for one body."""


class Body:
    """What stays the same in one animal from state to state."""

    def __init__(self, chance: Chance) -> None:
        self.species: Species = SPECIES[chance.one_of(_SPECIES_SHARES)]
        size = chance.around(1, 0.3)
        if chance.happens(0.3 if self.species.name == "swine" else 0.08):
            size = chance.between(0.035 if self.species.name == "swine" else 0.2, 2.8)
        self.weight_kg = size * self.species.weight_kg
        self.pace = self.species.time_scale / SPECIES["swine"].time_scale
        """How long the features of its beat last, relative to a pig's."""
        self.oddness = chance.one_of({0.7: 3, 1.0: 3, 1.5: 2, 2.2: 2})
        self._slowness = chance.between(0.35, 3.0) if chance.happens(0.08) else 1.0
        pace = self.pace * self._slowness
        transit_s = chance.around(0.103, 0.2 + 0.06 * self.oddness) * size ** (1 / 3) * pace
        self._arteries = Arteries(chance, transit_s, pace, self.oddness)
        self._ventricle = Chamber(chance, pace, self.oddness)
        self._stiffening_per_mmhg = chance.uniform(0.003, 0.009)
        self._beat_s = chance.around(0.58, 0.32) * size**0.15
        usual_share = self.species.resting_ejection_s / math.sqrt(self.species.resting_beat_s)
        self._ejection_share = chance.around(usual_share, 0.12) * size**0.06
        """Ejection time over the root of the beat's length."""
        self._decay_s = chance.around(1.25, 0.35) * size**0.2 * pace
        self._mean_mmhg = chance.around(110 if self.species.name == "rat" else 80, 0.22)

    def episode(self, chance: Chance, count: int) -> Episode:
        """Draw a state and a rhythm, and `count` samples of them."""
        step_s, pace = 1 / self.species.analysis_rate_hz, self.pace * self._slowness
        is_extreme = chance.happens(0.25)
        beat_s = chance.between(0.23, 1.9) if is_extreme else chance.around(self._beat_s, 0.2)
        beat_s = min(max(beat_s * pace, 0.225 * self.pace), 2.1 * self.pace)
        ejection_s = chance.around(self._ejection_share, 0.11) * math.sqrt(beat_s * self._slowness)
        if chance.happens(0.25):  # an empty or a driven heart
            ejection_s *= chance.uniform(0.62, 0.95)
        ejection_s = min(ejection_s, beat_s * chance.uniform(0.46, 0.62))
        mean_mmhg = chance.around(self._mean_mmhg, 0.18)
        if chance.happens(0.25):
            mean_mmhg = chance.between(22, 235 if self.species.name == "rat" else 180)
        tone = self._tone(chance, mean_mmhg, beat_s)

        turns = np.arange(count) * step_s / (chance.between(1.6, 7) * self.pace) + chance.random()
        breath = np.sin(2 * np.pi * turns + chance.uniform(0, 0.9) * np.sin(2 * np.pi * turns))
        rhythm = chance.one_of(RHYTHMS)
        beats = draw_beats(chance, rhythm, beat_s, ejection_s, breath, step_s)
        flow = self._ventricle.flow(chance, beats, count, step_s)
        s = 2j * np.pi * np.fft.rfftfreq(count, step_s)
        s[0] = s[1] / 50  # the lines' equations have no value at zero
        impedances = self._arteries.impedances(s.astype(np.complex64), tone)
        flow *= (mean_mmhg - VENOUS_MMHG) / impedances[0, 0].real / max(flow.mean(), 0.1 / count)
        pressures = np.fft.irfft(impedances * np.fft.rfft(flow), count) + VENOUS_MMHG
        transits_s = _transits_s(impedances, count, ejection_s / step_s) * step_s
        if chance.happens(0.5):
            pressures = _stiffened(pressures, transits_s / step_s, chance.uniform(0, 0.008))
        swing_mmhg = min(chance.around(1.0, 0.8), 0.06 * mean_mmhg)
        pressures += swing_mmhg * np.sin(2 * np.pi * (turns + chance.random()))
        pressures += chance.around(0.008, 1.0) * mean_mmhg * chance.wander(count, count / 2)
        root, *sites = pressures.astype(np.float32)
        return Episode(
            body=self,
            beat_s=beat_s,
            beats=beats,
            is_occluded=tone.occlusion > 0,
            root_mmhg=root,
            sites_mmhg=dict(zip(SITES, sites, strict=True)),
            transits_s=dict(zip(SITES, transits_s[1:].tolist(), strict=True)),
            flow=flow.astype(np.float32),
        )

    def _tone(self, chance: Chance, mean_mmhg: float, beat_s: float) -> Vasomotion:
        stiffness = math.exp(self._stiffening_per_mmhg * (min(mean_mmhg, 170) - 90))
        constriction = chance.around(1, 0.38)
        decay_s = max(
            self._decay_s * constriction / stiffness**0.5, chance.between(0.9, 2.2) * beat_s
        )
        return Vasomotion(
            stiffness=stiffness,
            resistance=decay_s * stiffness**2 / self._arteries.compliance,
            constriction=constriction ** chance.uniform(0, 0.7),
            occlusion=chance.between(0.3, 100) if chance.happens(0.04) else 0.0,
        )


def _transits_s(impedances: Spectrum, count: int, ejection: float) -> FloatArray:
    """In samples, how much later than at the root one lone beat reaches a fifth of its height."""
    phase = np.minimum(np.arange(count) / ejection, 1)
    beat = np.fft.irfft(impedances * np.fft.rfft(np.sin(np.pi * phase**0.6)), count)
    beat = beat[:, :_PROBE] - beat[:, :1]
    beat /= np.maximum(beat.max(axis=1, keepdims=True), 1e-12)
    rows, after = np.arange(len(beat)), np.maximum((beat > 0.2).argmax(axis=1), 1)
    high, low = beat[rows, after], beat[rows, after - 1]
    feet = after - (high - 0.2) / np.maximum(high - low, 1e-6)
    return np.asarray((feet - feet[0]).clip(0, _PROBE))


def _stiffened(pressures: FloatArray, transits: FloatArray, per_mmhg: float) -> FloatArray:
    """As if the walls stiffened within a beat: peaks grow taller, and travel faster."""
    means = pressures.mean(axis=1, keepdims=True)
    swings = (pressures - means).clip(-40, 40) * per_mmhg
    taller, steps = pressures + 0.7 * swings * (pressures - means), np.arange(pressures.shape[1])
    return np.array(
        [
            np.interp(steps + 0.5 * min(transit, 30) * swing, steps, row)
            for row, swing, transit in zip(taller, swings, transits, strict=True)
        ]
    )
