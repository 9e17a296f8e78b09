"""Examples for the line network: one line that may turn from one kind into another."""

import numpy as np

from workstation.analysis.networks import network_io
from workstation.analysis.networks.network_io import FRAME, LINE_KINDS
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

UNJUDGED = -100
_KINDS = {
    "arterial": 52,
    "damped": 9,
    "upside down": 9,
    "venous": 6,
    "ventricular": 8,
    "compressions": 7,
    "no pulse": 6,
    "level": 3,  # a flush, a zeroing or a gap, which plain rules name
}
_SITES = {"aortic": 2, "carotid": 2, "brachial": 1, "radial": 2, "femoral": 3}
_SOURCES = {
    "venous": faults.venous,
    "ventricular": faults.ventricular,
    "compressions": faults.compressions,
    "no pulse": faults.no_pulse,
}


def examples(seed: int, step: int, chance: Chance) -> list[Example]:
    return [_example(chance, episode) for episode in animal(seed, step, chance)]


def _example(chance: Chance, episode: Episode) -> Example:
    species, recorder = episode.body.species, Digitiser.draw(chance, episode)
    site = "carotid" if episode.is_occluded else chance.one_of(_SITES)
    kind, steps = chance.one_of(_KINDS), np.arange(EPISODE)
    line, labels = _line(chance, episode, recorder, site, kind), np.full(EPISODE, _label(kind))
    if kind != "arterial" and chance.happens(0.5):
        since = (steps - chance.uniform(KEPT.start, KEPT.stop)) * chance.choice([-1, 1])
        share = (0.5 + since / chance.between(1, 60)).clip(0, 1)
        line += share * (_line(chance, episode, recorder, site, "arterial") - line)
        labels = np.where(np.abs(since) < 30, UNJUDGED, np.where(since > 0, 0, labels))
    elif kind == "arterial" and chance.happens(0.35):
        added, matters = faults.interference(chance, episode)
        is_near = np.convolve(matters, np.ones(49), "same") > 0
        line += added
        labels = np.where(matters, _label("disturbed"), np.where(is_near, UNJUDGED, labels))
    facts = network_io.line_facts(species.time_scale * species.analysis_rate_hz)
    _, example = shown(chance, recorded(chance, line, episode, recorder)[KEPT, None], [True], facts)
    labels = np.roll(labels[KEPT], network_io.LINE_LAG)[FRAME // 2 :: FRAME].copy()
    labels[: network_io.LINE_LAG // FRAME] = UNJUDGED
    return {**example, "kind": labels}


def _label(kind: str) -> int:
    return LINE_KINDS.index(kind) if kind in LINE_KINDS else UNJUDGED


def _line(
    chance: Chance, episode: Episode, recorder: Digitiser, site: str, kind: str
) -> FloatArray:
    if kind == "level":
        return np.full(EPISODE, chance.one_of({0.0: 2, 300.0: 2, chance.uniform(20, 250): 2}))
    true = _SOURCES[kind](chance, episode) if kind in _SOURCES else episode.sites_mmhg[site]
    catheter = "clotted" if kind == "damped" else chance.one_of(USUAL_CATHETERS | {"sluggish": 0})
    line, _ = through_catheter(chance, true, episode, recorder, catheter)
    if kind == "upside down":
        return chance.one_of({2: 4, 0: 1, chance.uniform(1.5, 3): 1}) * float(line.mean()) - line
    return line
