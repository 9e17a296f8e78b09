"""Stroke volume over compliance, from a two-element Windkessel."""

from collections.abc import Sequence

import numpy as np

from workstation.plugin_api import Beat, FloatArray, StrokeVolumeEstimator, Trace

_POOLED_BEATS = 10
_LEAST_STORED = 0.7
"""Of the pulse: the least that a Windkessel still holds at the end of ejection."""


class Windkessel(StrokeVolumeEstimator):
    """SV / C = p(notch) - p(onset) + (1 / τ) ∫ p dt over ejection, in mmHg.

    τ is the time constant of the diastolic decay, pooled over recent beats. An exponential fitted
    within diastole fails at fast rates, where the reflected wave fills it, so τ comes from the
    balance of the whole diastole instead: its area over its fall. For a true exponential the two
    are the same. Where a reflected wave hides even that fall, the pulse stands in for it, as in
    the beat-to-beat balance of Parlikar et al. 2007.
    """

    name = "windkessel"
    title = "Windkessel model"
    version = "1"
    description = "Pressure stored over ejection plus the run-off, with constant compliance"
    citation = "Swamy and Mukkamala, after Bourgeois et al. 1976"

    def estimate(self, trace: Trace, beats: Sequence[Beat]) -> FloatArray:
        rise, systolic_area, fall, diastolic_area = np.array([_parts(trace, b) for b in beats]).T
        decay_per_s = _pooled(fall) / _pooled(diastolic_area)
        return np.asarray(rise + np.maximum(decay_per_s, 0) * systolic_area)


def _parts(trace: Trace, beat: Beat) -> tuple[float, float, float, float]:
    """The rise over ejection and the area under it; the fall over diastole and the area under it.

    The notch itself is the valve's doing and not the Windkessel's, so the pressure at the end of
    ejection is read from the straight line that best fits diastole.
    """
    systole = trace.between(beat.onset_s, beat.notch_s)
    diastole = trace.between(beat.notch_s, beat.onset_s + beat.duration_s)
    level, end = float(np.nanmean(diastole)), float(np.nanmin(diastole[len(diastole) // 2 :]))
    start = max(2 * level - end, beat.diastolic_mmhg + _LEAST_STORED * beat.pulse_mmhg)
    return (
        start - beat.diastolic_mmhg,
        float(systole.mean()) * beat.ejection_s,
        start - end,
        level * (beat.duration_s - beat.ejection_s),
    )


def _pooled(values: FloatArray) -> FloatArray:
    """Each value summed with those of the beats just before it."""
    return np.convolve(values, np.ones(_POOLED_BEATS))[: len(values)]
