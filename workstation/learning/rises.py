"""Trains the network of `dsp.beat_rises`, on single lines of the simulated population."""

from itertools import pairwise

import numpy as np
import torch

from workstation.analysis.networks.network_io import Floats
from workstation.dsp.beat_rises import candidates
from workstation.learning.herd import EPISODE, KEPT
from workstation.model.species import LONGEST_BEAT_S
from workstation.simulation.population.bodies import Body, Episode
from workstation.simulation.population.chance import Chance
from workstation.simulation.population.lines import (
    USUAL_CATHETERS,
    Digitiser,
    recorded,
    through_catheter,
)

STEPS = 30_000
_STEPS_AN_ANIMAL, _BATCH, _WIDTHS = 2, 1024, (96, 48, 1)
_SITES = ("aortic", "carotid", "brachial", "radial", "femoral")


def train_rises(seed: int, steps: int | None) -> dict[str, Floats]:
    """Train it on one core, in a few minutes."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    steps = steps or STEPS
    examples = [x for number in range(-(-steps // _STEPS_AN_ANIMAL)) for x in _animal(seed, number)]
    features, labels = (torch.from_numpy(np.concatenate(x)) for x in zip(*examples, strict=True))
    layers = [torch.nn.Linear(*pair) for pair in pairwise((features.shape[1], *_WIDTHS))]
    model = torch.nn.Sequential(*[x for layer in layers for x in (torch.nn.ReLU(), layer)][1:])
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.02)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.005, total_steps=steps + 1)
    for _ in range(steps):
        chosen = torch.randint(len(labels), (_BATCH,))
        scores = model(features[chosen])[:, 0]
        optimiser.zero_grad()
        torch.nn.functional.binary_cross_entropy_with_logits(scores, labels[chosen]).backward()
        optimiser.step()
        schedule.step()
    wrong = ((model(features)[:, 0] > 0) != labels.bool()).sum()
    print(f"rise: {wrong} wrong among {len(labels)} rises, of which {labels.sum():.0f} are beats")
    return {
        f"{name}.{number}": values.detach().numpy().copy()
        for number, layer in enumerate(layers)
        for name, values in (("mix", layer.weight.T), ("bias", layer.bias))
    }


def _animal(seed: int, number: int) -> list[tuple[Floats, Floats]]:
    body = Body(chance := Chance(seed, number, 2))
    episodes = [body.episode(chance, EPISODE) for _ in range(2)]
    return [_line(chance, x, str(chance.choice(_SITES))) for x in episodes for _ in range(3)]


def _line(chance: Chance, episode: Episode, site: str) -> tuple[Floats, Floats]:
    """Each rise's features, and 1 for the first clear rise of each ejection."""
    site = "carotid" if episode.is_occluded else site
    species, recorder = episode.body.species, Digitiser.draw(chance, episode)
    catheter, rate_hz = chance.one_of(USUAL_CATHETERS), species.analysis_rate_hz
    line, lag_s = through_catheter(chance, episode.sites_mmhg[site], episode, recorder, catheter)
    line = recorded(chance, line, episode, recorder)[KEPT]
    found = candidates(line, species.time_scale * rate_hz, LONGEST_BEAT_S * rate_hz)
    labels, rises = np.zeros(len(found.peaks), np.float32), line[found.peaks] - line[found.troughs]
    feet = (episode.beats.onsets_s + episode.transits_s[site] + lag_s) * rate_hz - KEPT.start
    for foot, ejection in zip(feet, episode.beats.ejections_s * rate_hz, strict=True):
        is_its = (found.peaks > foot + 0.1 * ejection) & (found.troughs < foot + 0.5 * ejection)
        if is_its.any():
            labels[np.argmax(is_its & (rises >= 0.25 * rises[is_its].max()))] = 1
    return found.features, labels
