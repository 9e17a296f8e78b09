"""The default stroke volume, for any rate and for arteries that stiffen as pressure rises."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from workstation.plugin_api import Beat, Parameters, StrokeVolumeEstimator, Trace

_REFERENCE_MMHG = 90.0
_AREA_WEIGHT = 0.7


class ComplianceParameters(Parameters):
    stiffening_per_mmhg: float = Field(
        default=0.0075,
        ge=0,
        le=0.05,
        title="Stiffening (1/mmHg)",
        description="How fast the arteries stiffen as mean pressure rises; 0 for linear tubing",
    )


class AutoStrokeVolume(StrokeVolumeEstimator):
    """Reads ejection alone, since at a fast rate diastole is a reflected wave and not a decay.

    Above the chord from foot to notch, pressure is mostly impedance times flow, so that area
    goes with stroke volume. Pulse pressure errs in other ways, so the two are averaged.
    """

    name = "auto"
    version = "1"
    description = "Ejection's area and pulse, with arteries that stiffen as pressure rises"
    refined_by_pressure = True
    parameters: ComplianceParameters = ComplianceParameters()

    def estimate(self, trace: Trace, beats: Sequence[Beat]) -> list[float]:
        return [self._volume(trace, beat) for beat in beats]

    def _volume(self, trace: Trace, beat: Beat) -> float:
        systole = trace.between(beat.onset_s, beat.notch_s)
        chord_mmhg = (beat.diastolic_mmhg + float(systole[-1])) / 2
        length = beat.ejection_s / trace.species.resting_ejection_s
        area = 2 * max(float(np.mean(systole)) - chord_mmhg, 0.05 * beat.pulse_mmhg) * length
        pulse = beat.pulse_mmhg * math.sqrt(length)
        stiffness = self.parameters.stiffening_per_mmhg * (beat.mean_mmhg - _REFERENCE_MMHG)
        return math.exp(-stiffness) * math.pow(area / pulse, _AREA_WEIGHT) * pulse
