"""Faults that show only beside the other lines."""

from collections.abc import Sequence

import numpy as np

from workstation.analysis.quality.damping import Damping
from workstation.analysis.quality.flaws import Flaw
from workstation.analysis.quality.line import LineQuality
from workstation.analysis.quality.looks import Look, looks_at
from workstation.analysis.quality.means import Occlusion, Offsets
from workstation.model.arrays import FloatArray
from workstation.model.species import Species

_PLAINLY_ALIKE = 0.6
"""Of two lines' pulses. Above it, neither is dwarfed or starved."""


class LineComparison:
    """Looks at fixed moments, a few times a second, and marks what it finds on the lines."""

    def __init__(self, lines: Sequence[LineQuality], species: Species) -> None:
        self._lines, self._species = lines, species
        rate_hz, sites = species.analysis_rate_hz, [line.site for line in lines]
        self._step = self._next = round(max(0.4 * species.time_scale, 0.25) * rate_hz)
        self._occlusion = Occlusion(sites)
        self._damping = Damping(self._step / rate_hz)
        self._offsets = Offsets(sites, species, self._step / rate_hz)

    def advance(self, stop: int) -> None:
        if len(self._lines) < 2 or not (moments := range(self._next, stop + 1, self._step)):
            return
        self._next, span = moments[-1] + self._step, self._lines[0].pulse_span
        seen = np.array([looks_at(line, moments, span, self._species) for line in self._lines])
        skipped = len(moments) - self._offsets.memory
        if skipped > 0 and self.is_at_rest and self._is_plainly_sound(seen[..., :skipped]):
            self._damping.learn(seen[..., :skipped])
            seen, moments = seen[..., skipped:], moments[skipped:]
        for at, rows in zip(moments, seen.transpose(2, 0, 1).tolist(), strict=True):
            each = [
                Look(mean, pulse, rise, jump, Flaw(int(x))) for mean, pulse, rise, jump, x in rows
            ]
            found = dict.fromkeys(self._occlusion.find(each), Flaw.OCCLUDED)
            sound = {i: look for i, look in enumerate(each) if look.is_sound and i not in found}
            found |= dict.fromkeys(self._damping.find(sound), Flaw.DAMPED)
            found |= self._offsets.find({i: x for i, x in sound.items() if i not in found})
            for index, flaw in found.items():
                self._lines[index].mark(at - span, at + self._step, flaw)

    @property
    def is_at_rest(self) -> bool:
        return self._occlusion.is_at_rest and self._damping.is_at_rest and self._offsets.is_at_rest

    def _is_plainly_sound(self, seen: FloatArray) -> bool:
        """Whether these looks are so far from every limit that none need be judged by itself."""
        means, pulses, steepests, _, flaws = seen.transpose(1, 0, 2)
        return bool(
            not flaws.any()
            and (steepests > 0).all()
            and (pulses.min(axis=0) > _PLAINLY_ALIKE * pulses.max(axis=0)).all()
            and self._damping.is_plainly_sound(steepests)
            and self._offsets.plainly_agree(means)
        )
