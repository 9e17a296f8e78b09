"""What can be done to the simulated animal, and how its circulation answers."""

import math
from dataclasses import dataclass, fields

INTERVENTIONS = {
    "pressor": "Constrict the vessels: pressure rises and the rate falls",
    "dilator": "Dilate the vessels: pressure falls and the rate rises",
    "inotrope": "Strengthen and speed up the heart",
    "bleed": "Take blood: stroke volume falls, and recovers over minutes",
    "flush": "Flush the first arterial line for a second",
    "ectopy": "Make some beats premature, for half a minute",
    "air": "Open every line to air for 10 s, to zero them",
}


@dataclass(frozen=True)
class Tone:
    """Factors on the resting values."""

    resistance: float = 1.0
    rate: float = 1.0
    contractility: float = 1.0
    filling: float = 1.0


# The full effect, and the seconds in which it comes and goes.
_EFFECTS = {
    "pressor": (Tone(resistance=2.0, rate=0.85, contractility=1.1, filling=1.1), 8.0, 70.0),
    "dilator": (Tone(resistance=0.45, rate=1.2, filling=0.92), 8.0, 70.0),
    "inotrope": (Tone(resistance=0.85, rate=1.4, contractility=1.8), 8.0, 70.0),
    "bleed": (Tone(resistance=1.15, rate=1.35, filling=0.55), 12.0, 300.0),
}


def tone_at(time_s: float, given: list[tuple[float, str]]) -> Tone:
    """The joint effect of what was `given`, as (time_s, name). Repeated doses saturate."""
    factors = {item.name: 1.0 for item in fields(Tone)}
    for name, (effect, onset_s, decay_s) in _EFFECTS.items():
        ages_s = [time_s - at_s for at_s, what in given if what == name and at_s <= time_s]
        level = sum((1 - math.exp(-age / onset_s)) * math.exp(-age / decay_s) for age in ages_s)
        for key in factors:
            factors[key] *= getattr(effect, key) ** (1.3 * math.tanh(level))
    return Tone(**factors)
