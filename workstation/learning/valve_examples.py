"""Examples for the valve network: some lines of an animal, and the truth behind them."""

import math

import numpy as np

from workstation.analysis.networks import network_io
from workstation.learning.herd import EPISODE, KEPT, Example, animal, shown
from workstation.model.arrays import FloatArray
from workstation.simulation.population import faults
from workstation.simulation.population.bodies import Episode
from workstation.simulation.population.chance import Chance
from workstation.simulation.population.lines import (
    USUAL_CATHETERS,
    Digitiser,
    recorded,
    through_catheter,
)

MOST_BEATS = 64
BEAT_MARGIN = 5
"""A beat's flow is summed from this many samples before its ejection to as many after."""

_UPPER = ("carotid", "brachial", "radial")
_LIMBS = {"carotid": 2, "brachial": 2, "radial": 3, "femoral": 4, "peripheral": 2}
_RIGS: dict[tuple[str, ...] | int, float] = {
    ("aortic",): 13,
    ("femoral",): 12,
    ("radial",): 7,
    ("carotid",): 6,
    ("brachial",): 2,
    ("peripheral",): 5,
    ("radial", "femoral"): 23,
    ("carotid", "femoral"): 11,
    ("brachial", "femoral"): 6,
    ("carotid", "brachial", "radial", "femoral"): 2,
    2: 5,  # so many lines, at any sites
    3: 5,
    4: 3,
}


def examples(seed: int, step: int, chance: Chance) -> list[Example]:
    """Two states of one animal, mostly on the same lines, so that flow can keep one scale."""
    rig, other_rig = (int(x) for x in chance.integers(2**31, size=2))
    first, second = animal(seed, step, chance)
    return [
        _example(chance, rig, first, second),
        _example(chance, other_rig if chance.happens(0.15) else rig, second, first),
    ]


def _example(chance: Chance, rig: int, episode: Episode, stranger: Episode) -> Example:
    species, setup = episode.body.species, Chance(rig)
    size = episode.body.weight_kg / species.weight_kg if setup.happens(0.5) else math.nan
    sites, sources = _sites(setup, episode)
    is_mislabelled = len(sites) == 1 and not episode.is_occluded and setup.happens(0.14)
    if is_mislabelled:
        sources = [setup.one_of({"aortic": 2, "carotid": 2, "radial": 1, "femoral": 2})]
    seats = network_io.seats(sites)
    used = [index for index in seats if index is not None]
    relation = _relation(chance, sites)
    if relation == "swapped":
        sources[used[0]], sources[used[1]] = sources[used[1]], sources[used[0]]

    recorder, lines, delays_s = Digitiser.draw(Chance(rig, 1), episode), [], []
    for place, index in enumerate(used):
        is_odd = place == len(used) - 1 and place > 0
        source, catheter = sources[index], Chance(rig, 2, index)
        true = (stranger if is_odd and relation == "unrelated" else episode).sites_mmhg[source]
        kind = catheter.one_of(USUAL_CATHETERS | {"clotted": 0.7})
        line, lag_s = through_catheter(catheter, true, episode, recorder, kind)
        if is_odd and relation == "out of step":
            line = np.roll(line, round(chance.between(14, 150)) * chance.choice([-1, 1]))
        if chance.happens(0.05):
            line += chance.uniform(0.2, 1) * faults.interference(chance, episode)[0]
        lines.append(recorded(chance, line, episode, recorder)[KEPT])
        delays_s.append(episode.transits_s[source] + lag_s)
    has_pulse = not chance.happens(0.012)
    if not has_pulse:
        lines = [
            recorded(chance, faults.no_pulse(chance, episode), episode, recorder)[KEPT]
            for _ in used
        ]
    lines_mmhg = np.column_stack(lines)
    if chance.happens(0.5):  # as at the end of a recording
        lines_mmhg[-network_io.VALVE_LAG :] = lines_mmhg[-network_io.VALVE_LAG - 1]

    facts = network_io.valve_facts(
        [None if index is None else sites[index] for index in seats],
        species.time_scale * species.analysis_rate_hz,
        size,
    )
    inputs, example = shown(chance, lines_mmhg, [index is not None for index in seats], facts)
    delay = delays_s[0] * species.analysis_rate_hz
    places = np.arange(EPISODE, dtype=np.float64)[KEPT] - delay
    root, flow = (
        np.interp(places, np.arange(EPISODE), x) for x in (episode.root_mmhg, episode.flow)
    )
    flow *= math.exp(network_io.STIFFENING_PER_MMHG * (min(root.mean(), 170) - 90))
    root += lines_mmhg.mean() - root.mean()
    trust = has_pulse * (0.3 if is_mislabelled or relation != "in step" else 1.0)
    values = {
        "pressure": (root - inputs.level_mmhg) / inputs.scale_mmhg,
        "level_mmhg": inputs.level_mmhg,
        "scale_mmhg": inputs.scale_mmhg,
        "flow": flow,
        "transit": delay / network_io.TRANSIT_UNIT,
        "trust": trust,
        "flow_trust": float(trust == 1 and not episode.is_occluded),
    }
    return {
        **example,
        **{name: np.asarray(value, np.float32) for name, value in values.items()},
        **_beats(episode, places, has_pulse=has_pulse),
        "relation": np.array(network_io.RELATIONS.index(relation)),
    }


def _sites(setup: Chance, episode: Episode) -> tuple[list[str], list[str]]:
    """What the lines are called, and where each really is."""
    rig = setup.one_of(_RIGS)
    sites = [setup.one_of(_LIMBS) for _ in range(rig)] if isinstance(rig, int) else list(rig)
    if episode.is_occluded:  # the product leaves out the lines below it
        sites = [site for site in sites if site in _UPPER] or ["carotid"]
    unnamed = {"carotid": 1, "brachial": 1, "radial": 2, "femoral": 3, "aortic": 0.7}
    return sites, [setup.one_of(unnamed) if site == "peripheral" else site for site in sites]


def _relation(chance: Chance, sites: list[str]) -> str:
    if len(sites) < 2:
        return "in step"
    can_swap = "femoral" in sites and not set(sites).isdisjoint(_UPPER)
    return chance.one_of(dict(zip(network_io.RELATIONS, (91, 3 * can_swap, 4, 2), strict=True)))


def _beats(episode: Episode, places: FloatArray, *, has_pulse: bool) -> Example:
    """For each sample: how open the valve is, its beat's number, and whether flow is summed."""
    rate_hz, beats = episode.body.species.analysis_rate_hz, episode.beats
    opens = np.append(-1e6, beats.onsets_s * rate_hz if has_pulse else [])
    closes = opens + np.append(0, beats.ejections_s * rate_hz if has_pulse else [])
    number = np.searchsorted(opens, places + BEAT_MARGIN) - 1
    inside = np.minimum(places - opens[number], closes[number] - places)
    is_whole = (number > number[0]) & (number < number[-network_io.VALVE_LAG - 1])
    return {
        "openness": (0.5 + inside / 2).clip(0, 1).astype(np.float32),
        "is_ejecting": (inside > -BEAT_MARGIN).astype(np.float32),
        "beat": np.where(is_whole, number - number[0], 0).clip(max=MOST_BEATS - 1),
    }
