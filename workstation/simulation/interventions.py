"""What can be done to the simulated animal, and how its circulation answers."""

import math
from dataclasses import asdict, dataclass

INTERVENTIONS = {
    "pressor": "Constrict the vessels: pressure rises and the rate falls",
    "dilator": "Dilate the vessels: pressure falls and the rate rises",
    "inotrope": "Strengthen and speed up the heart",
    "bleed": "Take blood: stroke volume falls, and recovers over minutes",
    "flush": "Flush the first arterial line for a second",
    "ectopy": "Make some beats premature, for half a minute",
    "air": "Open every line to air for 10 s, to zero them",
    "bigeminy": "Make every second beat premature, for a minute",
    "fibrillation": "Make the rhythm wholly irregular, for a minute",
    "alternans": "Make every second beat weak, for a minute",
    "shock": "Let pressure collapse and the heart race; it recovers over minutes",
    "ringing": "Put a bubble in every line, so that it rings; again, to take it out",
    "occlusion": "Close the thoracic aorta with a balloon, for half a minute",
    "narrowing": "Half fill that balloon, for half a minute",
}


@dataclass(frozen=True)
class Tone:
    """Factors on the resting values."""

    resistance: float = 1.0
    rate: float = 1.0
    contractility: float = 1.0
    filling: float = 1.0


RESTING = Tone()
_BALLOONS = {"occlusion": 100.0, "narrowing": 0.6}
_BALLOON_S, _INFLATING_S = 30.0, 4.0

# The full effect, and the seconds in which it comes and goes.
_EFFECTS = {
    "pressor": (Tone(resistance=2.0, rate=0.85, contractility=1.1, filling=1.1), 8.0, 70.0),
    "dilator": (Tone(resistance=0.45, rate=1.2, filling=0.92), 8.0, 70.0),
    "inotrope": (Tone(resistance=0.85, rate=1.4, contractility=1.8), 8.0, 70.0),
    "bleed": (Tone(resistance=1.15, rate=1.35, filling=0.55), 12.0, 300.0),
    "shock": (Tone(resistance=0.6, rate=1.6, contractility=0.8, filling=0.45), 6.0, 200.0),
}


def tone_at(time_s: float, given: list[tuple[float, str]], base: Tone = RESTING) -> Tone:
    """The joint effect of what was `given`, as (time_s, name). Repeated doses saturate."""
    factors = asdict(base)
    for name, (effect, onset_s, decay_s) in _EFFECTS.items():
        ages_s = [time_s - at_s for at_s, what in given if what == name and at_s <= time_s]
        level = sum((1 - math.exp(-age / onset_s)) * math.exp(-age / decay_s) for age in ages_s)
        for key in factors:
            factors[key] *= getattr(effect, key) ** (1.3 * math.tanh(level))
    return Tone(**factors)


def clamp_at(time_s: float, given: list[tuple[float, str]]) -> float:
    """The resistance of the balloon in the aorta, over that of the whole body."""
    clamp = 0.0
    for at_s, what in given:
        if what in _BALLOONS and 0 < (age_s := time_s - at_s) < _BALLOON_S:
            filled = min(age_s / _INFLATING_S, (_BALLOON_S - age_s) / _INFLATING_S, 1)
            clamp = max(clamp, (1 + _BALLOONS[what]) ** filled**2 - 1)
    return clamp
