"""A rolling stock of simulated animals, and what every lesson takes from one."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from workstation.analysis.networks import network_io
from workstation.analysis.networks.network_io import FRAME, Floats, Inputs, Normaliser
from workstation.model.arrays import FloatArray
from workstation.simulation.population.bodies import Body, Episode
from workstation.simulation.population.chance import Chance

Example = dict[str, NDArray[np.generic]]

EPISODE = 1792
KEPT = slice(288, 288 + 1408)
"""The samples of an episode that are shown. The rest holds the seam where it wraps around."""
_HERD, _NEW_A_STEP = 2000, 2


def animal(seed: int, step: int, chance: Chance) -> tuple[Episode, Episode]:
    """Two states of one animal. Each step of training, new animals replace the oldest."""
    return _animal(seed, _NEW_A_STEP * step + int(chance.integers(_HERD)))


@lru_cache(maxsize=3 * _HERD)
def _animal(seed: int, number: int) -> tuple[Episode, Episode]:
    body = Body(chance := Chance(seed, number))
    return body.episode(chance, EPISODE), body.episode(chance, EPISODE)


def shown(
    chance: Chance, lines_mmhg: FloatArray, is_used: Sequence[bool], facts: Floats
) -> tuple[Inputs, Example]:
    """Normalise the columns of `lines_mmhg` as the product would, after a start of any length."""
    limits = network_io.SHORTEST_START, 1.5 * network_io.LONGEST_START
    start_frames = int(min(chance.uniform(*limits), network_io.LONGEST_START)) // FRAME
    inputs = Normaliser(is_used, facts, start_frames * FRAME)(lines_mmhg)
    example = {"waves": inputs.waves, "state": inputs.state}
    return inputs, {**example, "start_frames": np.array(start_frames)}
