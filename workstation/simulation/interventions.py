"""What can be done to the simulated animal, and how its circulation answers."""

import math
from dataclasses import asdict, dataclass
from itertools import pairwise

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
    "exsanguinate": "Bleed it until its heart stops, in 40 s",
    "arrest": "Stop its heart now",
    "revive": "Start its heart again, and give its blood back",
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

_BLEEDING_S, _REFILLING_S = 40.0, 20.0
_DRAINED = Tone(resistance=0.6, rate=1.5, contractility=0.7, filling=0.33)
_STOPPED_CONTRACTILITY = 0.001
"""The ECG goes on, as in the pulseless electrical activity that ends a haemorrhage."""
_POOLED_MMHG, _POOLING_S = 7.0, 4.0
"""With no flow, the vessels come to one pressure, which lies this far above the veins'."""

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
    drained, stopped_s = _collapse_at(time_s, given)
    for key in factors:
        factors[key] *= getattr(_DRAINED, key) ** drained
    if stopped_s > 0:
        factors["contractility"] *= _STOPPED_CONTRACTILITY
    return Tone(**factors)


def pooled_mmhg(time_s: float, given: list[tuple[float, str]]) -> float:
    """What the blood that has come to rest adds to the arteries' pressure."""
    _, stopped_s = _collapse_at(time_s, given)
    return _POOLED_MMHG * min(stopped_s / _POOLING_S, 1)


def _collapse_at(time_s: float, given: list[tuple[float, str]]) -> tuple[float, float]:
    """How drained the animal is, from 0 to 1, and for how long its heart has stood still."""
    steps = [x for x in given if x[1] in ("exsanguinate", "arrest", "revive") and x[0] <= time_s]
    drained = 0.0
    stops_at_s = math.inf
    for (start_s, what), (stop_s, _) in pairwise([*steps, (time_s, "")]):
        if what == "revive":
            stops_at_s = math.inf
            drained = max(drained - (stop_s - start_s) / _REFILLING_S, 0)
        elif what == "arrest":
            stops_at_s = min(stops_at_s, start_s)
        else:
            stops_at_s = min(stops_at_s, start_s + (1 - drained) * _BLEEDING_S)
            drained = min(drained + (stop_s - start_s) / _BLEEDING_S, 1)
    return drained, max(time_s - stops_at_s, 0)


def clamp_at(time_s: float, given: list[tuple[float, str]]) -> float:
    """The resistance of the balloon in the aorta, over that of the whole body."""
    clamp = 0.0
    for at_s, what in given:
        if what in _BALLOONS and 0 < (age_s := time_s - at_s) < _BALLOON_S:
            filled = min(age_s / _INFLATING_S, (_BALLOON_S - age_s) / _INFLATING_S, 1)
            clamp = max(clamp, (1 + _BALLOONS[what]) ** filled**2 - 1)
    return clamp
