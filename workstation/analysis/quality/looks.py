"""A summary of each line's last beat or two, by which lines are compared."""

from typing import NamedTuple

import numpy as np

from workstation.analysis.quality.flaws import Flaw
from workstation.analysis.quality.line import LineQuality
from workstation.dsp.smooth import gaussian, trailing_min
from workstation.model.arrays import FloatArray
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


def looks_at(line: LineQuality, moments: range, span: int, species: Species) -> FloatArray:
    """Summarise the `span` samples before each of `moments`, in a row for each field of `Look`."""
    samples_a_scale = species.time_scale * species.analysis_rate_hz
    reach = moments[0] - span, moments[-1]
    raw = line.samples.read(*reach)
    pressure = gaussian(raw, 0.01 * samples_a_scale)

    def windows(values: FloatArray, length: int = span) -> FloatArray:
        return np.lib.stride_tricks.sliding_window_view(values, length)[:: moments.step]

    jumps = windows(np.abs(raw[2:] - raw[:-2]), span - 2).max(axis=1)
    # A rise that began before the window must not count, or a pause would pass for damping.
    rise = min(round(0.3 * samples_a_scale), span)
    early = windows(pressure)[:, :rise]
    pulses = np.maximum(
        (early - np.minimum.accumulate(early, axis=1)).max(axis=1),
        windows(pressure - trailing_min(pressure, rise))[:, rise - 1 :].max(axis=1),
    )
    # The taper keeps a part of a beat at either end from weighing on the mean.
    taper = np.hanning(span) ** 0.25
    means = windows(pressure) @ taper / taper.sum()
    steepests = windows(np.diff(pressure), span - 1).max(axis=1)
    return np.array([means, pulses, steepests, jumps, windows(line.flaws.read(*reach)).max(axis=1)])
