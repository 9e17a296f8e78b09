"""What the analysis may assume of each species."""

import math
from dataclasses import dataclass

from workstation.model.errors import unknown

LONGEST_BEAT_S = 2.2
"""30 beats a minute with 10% to spare, for every species: a failing mouse heart is slow too."""


@dataclass(frozen=True, kw_only=True)
class Species:
    """Round figures for an anaesthetised adult. They set scales and priors, never results."""

    name: str
    time_scale: float
    """How long the features of a beat last, relative to a human's."""
    resting_beat_s: float
    resting_ejection_s: float
    shortest_beat_s: float
    analysis_rate_hz: float
    weight_kg: float = math.nan
    """Of a usual adult in a laboratory."""

    @property
    def band_hz(self) -> float:
        """The cutoff of every derivative of a channel. A pulse has little above half of it."""
        return 45.0 / self.time_scale

    def could_weigh(self, weight_kg: float) -> bool:
        """Whether a weight is possible, from a newborn to the largest breed."""
        return 0.01 <= weight_kg / self.weight_kg <= 10

    def typical_ejection_s(self, beat_s: float) -> float:
        """Ejection shortens with about the square root of the beat's length."""
        return min(self.resting_ejection_s * math.sqrt(beat_s / self.resting_beat_s), 0.6 * beat_s)


SPECIES = {
    name: Species(
        name=name,
        time_scale=time_scale,
        resting_beat_s=60 / resting_bpm,
        resting_ejection_s=ejection_s,
        shortest_beat_s=60 / fastest_bpm,
        analysis_rate_hz=rate_hz,
        weight_kg=weight_kg,
    )
    for name, time_scale, resting_bpm, ejection_s, fastest_bpm, rate_hz, weight_kg in [
        ("swine", 0.85, 95, 0.250, 360, 250.0, 40.0),
        ("dog", 0.75, 100, 0.205, 380, 250.0, 20.0),
        ("sheep", 0.85, 90, 0.250, 340, 250.0, 50.0),
        ("rabbit", 0.40, 230, 0.115, 520, 500.0, 3.0),
        ("rat", 0.22, 360, 0.066, 800, 1000.0, 0.35),
        ("mouse", 0.14, 550, 0.044, 950, 2000.0, 0.027),
        ("human", 1.00, 70, 0.295, 320, 250.0, 75.0),
    ]
}


def species_named(name: str) -> Species:
    if name not in SPECIES:
        raise unknown("species", name, SPECIES)
    return SPECIES[name]
