"""A summary of each line's last beat or two, by which lines are compared."""

from typing import NamedTuple

import numpy as np

from workstation.analysis.quality.flaws import Flaw
from workstation.analysis.quality.line import LineQuality
from workstation.dsp.smooth import gaussian, trailing_min
from workstation.model.species import Species


class Look(NamedTuple):
    mean_mmhg: float
    pulse_mmhg: float
    steepest: float
    """The greatest rise from one sample to the next, in mmHg."""
    jump_mmhg: float = 0.0
    """The greatest change over two samples, unsmoothed."""
    flaw: Flaw = Flaw.NONE
    """The worst that is already known."""

    @property
    def is_sound(self) -> bool:
        """Whether it has a pulse, and no flaw but those that comparing lines finds."""
        return self.flaw <= Flaw.DAMPED and self.pulse_mmhg > 0 and self.steepest > 0


def looks_at(line: LineQuality, moments: range, span: int, species: Species) -> list[Look]:
    """Summarise the `span` samples before each of `moments`."""
    samples_a_scale = species.time_scale * species.analysis_rate_hz
    reach = moments[0] - span, moments[-1]
    places = np.add.outer(moments.step * np.arange(len(moments)), np.arange(span))
    raw = line.samples.read(*reach)[places]
    pressure = gaussian(raw, 0.01 * samples_a_scale)
    jumps = np.abs(raw[:, 2:] - raw[:, :-2]).max(axis=1)
    pulses = (pressure - trailing_min(pressure, round(0.3 * samples_a_scale))).max(axis=1)
    # The taper keeps a part of a beat at either end from weighing on the mean.
    taper = np.hanning(span) ** 0.25
    means = pressure @ taper / taper.sum()
    steepests = np.diff(pressure).max(axis=1)
    flaws = map(Flaw, line.flaws.read(*reach)[places].max(axis=1).astype(int).tolist())
    return list(map(Look, *(x.tolist() for x in (means, pulses, steepests, jumps)), flaws))
