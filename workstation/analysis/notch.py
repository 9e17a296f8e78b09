"""Times the end of ejection."""

import math

import numpy as np

from workstation.dsp.smooth import gaussian, gradient, vertex
from workstation.model.arrays import FloatArray
from workstation.model.species import Species

_SHARES = np.geomspace(0.5, 1.7, 160)
"""The ejection times considered, as shares of what is typical at the present rate."""
_LOG_SHARES = np.log(_SHARES)
_PRIOR = np.exp(-0.5 * (_LOG_SHARES / 0.28) ** 2)
_MEMORY_BEATS = 8
_REBOUND_SHARE = 0.015
"""The sharpest bend is the rebound from the valve, this share of an ejection after it shuts."""


class NotchFinder:
    """The notch is the sharpest upward bend after the peak, weighted by where recent beats had it.

    The memory is of the bends themselves and not of past choices, so a wrong choice cannot
    confirm itself.
    """

    def __init__(self, species: Species) -> None:
        self._species = species
        self._recent_bend = np.zeros(len(_SHARES))

    def ejection_s(self, beat: FloatArray, usual_beat_s: float, earliness: float) -> float:
        """Seconds from `beat[0]` to the notch, or NaN where the beat ends too soon to have one.

        `earliness` is the beat before as a share of a usual one: a premature beat ejects briefly.
        """
        rate_hz = self._species.analysis_rate_hz
        typical = self._species.typical_ejection_s(usual_beat_s) * rate_hz
        smooth = gaussian(beat, round(0.03 * typical, 1))
        if len(smooth) < 0.9 * typical:
            return math.nan
        bend = np.maximum(gradient(gradient(smooth)), 0)
        last = round(min(len(smooth) - 0.15 * typical, _SHARES[-1] * typical))
        first = max(int(smooth[: round(0.8 * typical)].argmax()), round(_SHARES[0] * typical))
        if first >= last or not (sharpest := bend[first:last].max()) > 0:
            return math.nan
        bend[:first] = bend[last:] = 0
        profile = np.interp(_SHARES * typical, np.arange(len(bend)), bend / sharpest, right=0)
        self._recent_bend += (profile - self._recent_bend) / _MEMORY_BEATS
        expected = _SHARES[int((gaussian(self._recent_bend, 2.0) * _PRIOR).argmax())] * typical
        shortening = 0.6 * math.log(min(earliness / 0.9, 1))
        departure = np.log(np.arange(first, last) / expected) - shortening
        weight = np.exp(-0.5 * (departure / (0.12 - shortening / 2)) ** 2)
        score = bend[first:last] * weight
        notch = first + int(score.argmax())
        while first < notch < last - 1 and max(bend[notch - 1], bend[notch + 1]) > bend[notch]:
            notch += 1 if bend[notch + 1] > bend[notch - 1] else -1
        return (vertex(bend, notch) - _REBOUND_SHARE * typical) / rate_hz
