"""What each line's mean says of the aorta's, and what it means when they disagree."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from workstation.analysis.quality.flaws import Flaw
from workstation.analysis.quality.looks import Look
from workstation.dsp.smooth import median
from workstation.model.arrays import FloatArray
from workstation.model.species import Species

_MEAN_LOSS = {
    "aortic": 0.0,
    "carotid": 0.01,
    "brachial": 0.022,
    "radial": 0.035,
    "femoral": 0.017,
    "peripheral": 0.02,
}
"""The share of mean pressure that is usually lost on the way to each site, in a human."""
_LOSS_POWER = 0.3
"""Of the species' time scale: on both simulators a rat loses two thirds as much."""
_TRANSDUCER_ERROR = 0.012
_LOSS_ERROR = 0.5
_MOST_GAP_MMHG, _MOST_GAP = 8.0, 0.07
"""Between the aortic means that two lines imply. Half as much again counts at once."""
_LASTING_S = 2.0
_STEP_SEEN_S = 4.0
_ABOVE_OCCLUSION = ("carotid", "brachial", "radial")


def mean_losses(sites: Sequence[str], species: Species) -> FloatArray:
    """The share of the aorta's mean that each line usually lacks."""
    return np.array([_MEAN_LOSS[site] * species.time_scale**_LOSS_POWER for site in sites])


def mean_errors(sites: Sequence[str]) -> FloatArray:
    """The standard deviation of the aortic mean that each line implies, as a share of it."""
    return np.hypot(_TRANSDUCER_ERROR, [_LOSS_ERROR * _MEAN_LOSS[site] for site in sites])


def _most_gap_mmhg(mean_mmhg: float) -> float:
    return max(_MOST_GAP_MMHG, _MOST_GAP * mean_mmhg)


class Offsets:
    """Finds a wrong zero or gain, and blames one line where that can be told."""

    def __init__(self, sites: Sequence[str], species: Species, step_s: float) -> None:
        self._sites, self._kept = sites, (1 - mean_losses(sites, species)).tolist()
        self._recent: deque[dict[int, float]] = deque(maxlen=math.ceil(_LASTING_S / step_s))
        self._agreed: deque[dict[int, Look]] = deque(maxlen=math.ceil(_STEP_SEEN_S / step_s))
        self._suspect: int | None = None
        self._differs = False
        self.memory = math.ceil(_STEP_SEEN_S / step_s)
        """How many steps it remembers."""

    @property
    def is_at_rest(self) -> bool:
        return self._suspect is None and not self._differs

    def plainly_agree(self, means_mmhg: FloatArray) -> bool:
        """Whether lines, a row each, agree at every one of these steps."""
        gaps_mmhg = np.ptp(means_mmhg / np.array(self._kept)[:, None], axis=0)
        return bool(gaps_mmhg.max() < _most_gap_mmhg(float(means_mmhg.min())))

    def find(self, looks: dict[int, Look]) -> dict[int, Flaw]:
        """Return the flaws of the lines that have `looks`. Call it once a step."""
        if len(absent := set(range(len(self._sites))) - looks.keys()) == 1 and self._agreed:
            self._suspect = absent.pop() if self._suspect is None else self._suspect
        means = {i: x.mean_mmhg / self._kept[i] for i, x in looks.items()}
        if len(means) < 2:
            self._recent.clear()
            return {}
        self._differs = self._disagree(means)
        if not self._differs:
            self._agreed.append(looks)
            self._suspect = None if self._suspect in means else self._suspect
            return {}
        middle, gap = median(list(means.values())), max(means.values()) - min(means.values())
        far = [index for index, mean in means.items() if abs(mean - middle) > 0.4 * gap]
        if len(far) < len(means) / 2:
            return dict.fromkeys(far, Flaw.OFF_ZERO)
        self._suspect = self._stepped(looks) if self._suspect is None else self._suspect
        if len(means) == 2 and self._suspect in means:
            return {self._suspect: Flaw.OFF_ZERO}
        self._agreed.clear()
        return dict.fromkeys(means, Flaw.MEANS_DISAGREE)

    def _disagree(self, means: dict[int, float]) -> bool:
        """A wide gap counts at once, and a narrower one when it has lasted."""
        if self._recent and self._recent[-1].keys() != means.keys():
            self._recent.clear()
        limit = _most_gap_mmhg(fmean(means.values()))
        if max(means.values()) - min(means.values()) > 1.5 * limit:
            self._recent.clear()
            return True
        self._recent.append(means)
        lasting = [fmean(each[index] for each in self._recent) for index in means]
        return max(lasting) - min(lasting) > limit * (0.85 if self._differs else 1)

    def _stepped(self, looks: dict[int, Look]) -> int | None:
        """The line whose own step, in the last few seconds, made the gap."""
        before = self._agreed[0] if self._agreed else {}
        moves = {i: looks[i].mean_mmhg - before[i].mean_mmhg for i in looks.keys() & before.keys()}
        if len(moves) != 2:
            return None
        other, index = sorted(moves, key=lambda i: abs(moves[i]))
        if abs(moves[index]) < max(_MOST_GAP_MMHG / 2, 3 * abs(moves[other])):
            return None
        # An occlusion raises the upper line and lowers the femoral, but not in one jump.
        lower = min((index, other), key=lambda i: looks[i].mean_mmhg)
        jump_mmhg = max(each[index].jump_mmhg for each in (*self._agreed, looks) if index in each)
        has_jumped = jump_mmhg > max(0.7 * abs(moves[index]), 1.5 * before[index].jump_mmhg)
        return index if has_jumped or self._sites[lower] != "femoral" else None


class Occlusion:
    """Finds femoral lines that have lost both mean and pulse beside a line above them."""

    def __init__(self, sites: Sequence[str]) -> None:
        self._upper = [i for i, site in enumerate(sites) if site in _ABOVE_OCCLUSION]
        self._lower = [i for i, site in enumerate(sites) if site == "femoral"]
        self._found: set[int] = set()

    @property
    def is_at_rest(self) -> bool:
        return not self._found

    def find(self, looks: Sequence[Look]) -> set[int]:
        """Return the lines below an occlusion. Call it once a step, with every line's look."""
        above = [looks[i] for i in self._upper if looks[i].is_sound]
        if above:
            self._found = {i for i in self._lower if self._is_starved(i, looks[i], above[0])}
        return self._found

    def _is_starved(self, index: int, look: Look, above: Look) -> bool:
        """A line that drains to the veins' pressure then reads like one in air, or in a vein."""
        goes_on = index in self._found
        if not (look.mean_mmhg > 2 if goes_on else look.flaw < Flaw.OPEN_TO_AIR):
            return False
        gap_mmhg = _most_gap_mmhg(above.mean_mmhg)
        is_lower = above.mean_mmhg - look.mean_mmhg > gap_mmhg * (0.8 if goes_on else 1.2)
        return is_lower and look.pulse_mmhg < (0.8 if goes_on else 0.6) * above.pulse_mmhg
