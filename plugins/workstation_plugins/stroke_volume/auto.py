"""The default stroke volume, for any rate and for arteries that stiffen as pressure rises."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from pydantic import Field

from workstation.plugin_api import Beat, FloatArray, Parameters, StrokeVolumeEstimator, Trace
from workstation.plugin_api.numerics import Spans, rows_from

_COLUMNS = attrgetter(
    "onset_s", "notch_s", "duration_s", "ejection_s", "diastolic_mmhg", "pulse_mmhg", "mean_mmhg"
)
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
    api_version = 3
    description = "From ejection in the aorta and the limbs, with arteries that stiffen"
    refined_by_pressure = True
    parameters: ComplianceParameters = ComplianceParameters()

    def estimate(self, trace: Trace, beats: Sequence[Beat]) -> FloatArray:
        onsets_s, notches_s, durations_s, ejections_s, diastolic, pulse, mean = np.array(
            [_COLUMNS(beat) for beat in beats]
        ).T
        lengths = ejections_s / trace.species.resting_ejection_s
        aortic = _from_aorta(trace, _spans(trace, onsets_s, notches_s), diastolic, pulse, lengths)
        ends_s = np.minimum(
            notches_s + _LIMBS_LATE_S * trace.species.time_scale, onsets_s + durations_s
        )
        stored = _rises(_both_limbs(trace), _spans(trace, onsets_s, ends_s)) * lengths**0.7
        ratios = np.append(_USUAL_RATIO, stored / aortic)
        known = np.maximum.accumulate(np.arange(len(ratios)) * np.isfinite(ratios))
        volumes = aortic * np.sqrt(ratios[known[1:]])
        ejected = _from_flow(
            trace, _spans(trace, onsets_s, notches_s + _FLOW_MARGIN / trace.rate_hz)
        )
        volumes = (
            volumes ** (1 - _FLOW_WEIGHT) * np.where(ejected > 0, ejected, volumes) ** _FLOW_WEIGHT
        )
        stiffness = self.parameters.stiffening_per_mmhg * (mean - _REFERENCE_MMHG)
        return np.asarray(np.exp(-stiffness) * volumes)


def _spans(trace: Trace, starts_s: FloatArray, stops_s: FloatArray) -> Spans:
    """Each from the sample nearest its start to the one nearest its stop, both included."""
    firsts, lasts = (np.rint((x - trace.start_s) * trace.rate_hz) for x in (starts_s, stops_s))
    return Spans(firsts, lasts + 1, len(trace.pressure_mmhg))


def _from_flow(trace: Trace, ejections: Spans) -> FloatArray:
    """The area under the valve network's flow, or NaN without one."""
    if trace.flow_mmhg is None:
        return np.full(len(ejections.counts), np.nan)
    areas = ejections.mean(trace.flow_mmhg) * ejections.counts / trace.rate_hz
    return np.asarray(_FLOW_SCALE * areas / trace.species.resting_ejection_s)


def _from_aorta(
    trace: Trace, systoles: Spans, diastolic: FloatArray, pulse: FloatArray, lengths: FloatArray
) -> FloatArray:
    """Above the chord from foot to notch, pressure is mostly impedance times flow."""
    chords_mmhg = (diastolic + trace.pressure_mmhg[systoles.stops - 1]) / 2
    areas = 2 * np.maximum(systoles.mean(trace.pressure_mmhg) - chords_mmhg, 0.05 * pulse) * lengths
    pulses = pulse * np.sqrt(lengths)
    return np.asarray((areas / pulses) ** _AREA_WEIGHT * pulses)


def _both_limbs(trace: Trace) -> FloatArray:
    """The mean of an upper and a lower line at each instant, or NaN without both.

    Blood that sloshes between them cancels in it, so it follows the volume that the arteries hold.
    """
    upper = next((x.samples for x in trace.lines if x.site in _UPPER_SITES), np.nan)
    lower = next((x.samples for x in trace.lines if x.site == "femoral"), np.nan)
    return np.asarray(np.broadcast_to((upper + lower) / 2, trace.pressure_mmhg.shape))


def _rises(pressure: FloatArray, spans: Spans) -> FloatArray:
    """Each stretch's greatest rise from an earlier low."""
    rows = rows_from(pressure, spans.starts, spans.counts)
    return np.asarray((rows - np.minimum.accumulate(rows, axis=1)).max(axis=1))
