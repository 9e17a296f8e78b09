"""Faults that show only beside the other lines."""

from collections.abc import Sequence

from workstation.analysis.quality.damping import Damping
from workstation.analysis.quality.flaws import Flaw
from workstation.analysis.quality.line import LineQuality
from workstation.analysis.quality.looks import looks_at
from workstation.analysis.quality.means import Occlusion, Offsets
from workstation.model.species import Species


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
        seen = [looks_at(line, moments, span, self._species) for line in self._lines]
        for at, *each in zip(moments, *seen, strict=True):
            found = dict.fromkeys(self._occlusion.find(each), Flaw.OCCLUDED)
            sound = {i: look for i, look in enumerate(each) if look.is_sound and i not in found}
            found |= dict.fromkeys(self._damping.find(sound), Flaw.DAMPED)
            found |= self._offsets.find({i: x for i, x in sound.items() if i not in found})
            for index, flaw in found.items():
                self._lines[index].mark(at - span, at + self._step, flaw)
