"""The default stroke volume, for any rate and for arteries that stiffen as pressure rises."""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from workstation.plugin_api import Beat, FloatArray, Parameters, StrokeVolumeEstimator, Trace

_REFERENCE_MMHG = 90.0
_AREA_WEIGHT = 0.7
_UPPER_SITES = ("carotid", "brachial", "radial")
_LIMBS_LATE_S = 0.12  # for a human
_USUAL_RATIO = 1.45
"""Of the limbs' figure to the aorta's, on the simulator."""
_FLOW_WEIGHT = 0.6
_FLOW_MARGIN = 5  # samples, as in the network's training
_FLOW_SCALE = 2.0
"""Brings the flow's figure to the scale of the other two, on the simulator."""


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

    It is the geometric mean of two figures that err in different ways: one from the aorta, and one
    from the limbs. While a limb's line is out, their last known ratio stands in for it.
    """

    name = "auto"
    title = "Automatic"
    version = "2"
    api_version = 2
    description = "From ejection in the aorta and the limbs, with arteries that stiffen"
    refined_by_pressure = True
    parameters: ComplianceParameters = ComplianceParameters()

    def estimate(self, trace: Trace, beats: Sequence[Beat]) -> list[float]:
        limbs, ratio, volumes = _both_limbs(trace), _USUAL_RATIO, []
        for beat in beats:
            aortic = _from_aorta(trace, beat)
            if math.isfinite(stored := _from_limbs(trace, limbs, beat)):
                ratio = stored / aortic
            volume = aortic * math.sqrt(ratio)
            if (ejected := _from_flow(trace, beat)) > 0:
                volume *= (ejected / volume) ** _FLOW_WEIGHT
            stiffness = self.parameters.stiffening_per_mmhg * (beat.mean_mmhg - _REFERENCE_MMHG)
            volumes.append(math.exp(-stiffness) * volume)
        return volumes


def _from_flow(trace: Trace, beat: Beat) -> float:
    """The area under the valve network's flow, or NaN without one."""
    if trace.flow_mmhg is None:
        return math.nan
    flow = trace.flow_mmhg[trace.span(beat.onset_s, beat.notch_s + _FLOW_MARGIN / trace.rate_hz)]
    return _FLOW_SCALE * float(flow.sum()) / trace.rate_hz / trace.species.resting_ejection_s


def _from_aorta(trace: Trace, beat: Beat) -> float:
    """Above the chord from foot to notch, pressure is mostly impedance times flow."""
    systole = trace.between(beat.onset_s, beat.notch_s)
    chord_mmhg = (beat.diastolic_mmhg + float(systole[-1])) / 2
    length = beat.ejection_s / trace.species.resting_ejection_s
    area = (
        2 * max(float(systole.sum()) / len(systole) - chord_mmhg, 0.05 * beat.pulse_mmhg) * length
    )
    pulse = beat.pulse_mmhg * math.sqrt(length)
    return math.pow(area / pulse, _AREA_WEIGHT) * pulse


def _both_limbs(trace: Trace) -> FloatArray:
    """The mean of an upper and a lower line at each instant, or NaN without both.

    Blood that sloshes between them cancels in it, so it follows the volume that the arteries hold.
    """
    upper = next((x.samples for x in trace.lines if x.site in _UPPER_SITES), np.nan)
    lower = next((x.samples for x in trace.lines if x.site == "femoral"), np.nan)
    return np.asarray(np.broadcast_to((upper + lower) / 2, trace.pressure_mmhg.shape))


def _from_limbs(trace: Trace, limbs: FloatArray, beat: Beat) -> float:
    end_s = beat.notch_s + _LIMBS_LATE_S * trace.species.time_scale
    pressure = limbs[trace.span(beat.onset_s, min(end_s, beat.onset_s + beat.duration_s))]
    rise = float((pressure - np.minimum.accumulate(pressure)).max())
    return rise * math.pow(beat.ejection_s / trace.species.resting_ejection_s, 0.7)
