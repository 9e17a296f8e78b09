"""Stroke volume over compliance, from a two-element Windkessel."""

from collections.abc import Sequence

import numpy as np

from workstation.plugin_api import Beat, FloatArray, StrokeVolumeEstimator, Trace

_POOLED_BEATS = 10


class Windkessel(StrokeVolumeEstimator):
    """SV / C = p(notch) - p(onset) + (1 / τ) ∫ p dt over ejection, in mmHg.

    τ is the time constant of the diastolic decay, pooled over recent beats. An exponential fitted
    within diastole fails at fast rates, where the reflected wave fills it, so τ comes from the
    balance of the whole diastole instead: its area over its fall. For a true exponential the two
    are the same.
    """

    name = "windkessel"
    version = "1"
    description = "Pressure stored over ejection plus the run-off, with constant compliance"
    citation = "Swamy and Mukkamala, after Bourgeois et al. 1976"

    def estimate(self, trace: Trace, beats: Sequence[Beat]) -> FloatArray:
        return volume_over_compliance(trace, beats)


def volume_over_compliance(trace: Trace, beats: Sequence[Beat]) -> FloatArray:
    rise, systolic_area, fall, diastolic_area = np.array([_parts(trace, b) for b in beats]).T
    decay_per_s = _pooled(fall) / _pooled(diastolic_area)
    return np.where(decay_per_s > 0, rise + decay_per_s * systolic_area, np.nan)


def _parts(trace: Trace, beat: Beat) -> tuple[float, float, float, float]:
    """The rise over ejection and the area under it; the fall over diastole and the area under it.

    The notch itself is the valve's doing and not the Windkessel's, so the pressure at the end of
    ejection is read from the straight line that best fits diastole.
    """
    systole = trace.between(beat.onset_s, beat.notch_s)
    diastole = trace.between(beat.notch_s, beat.onset_s + beat.duration_s)
    level, end = float(np.nanmean(diastole)), float(np.nanmin(diastole[len(diastole) // 2 :]))
    start = 2 * level - end
    return (
        start - beat.diastolic_mmhg,
        float(systole.mean()) * beat.ejection_s,
        start - end,
        level * (beat.duration_s - beat.ejection_s),
    )


def _pooled(values: FloatArray) -> FloatArray:
    """Each value summed with those of the beats just before it."""
    return np.convolve(values, np.ones(_POOLED_BEATS))[: len(values)]
