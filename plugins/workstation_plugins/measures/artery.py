"""Each beat of a systemic or pulmonary artery."""

import numpy as np

from workstation.plugin_api import (
    ARTERIAL_SITES,
    CannotEstimate,
    Column,
    Cycles,
    Excerpt,
    FloatArray,
    Measure,
)
from workstation.plugin_api.numerics import Spans, beat_rises
from workstation_plugins.measures import _judging as judging
from workstation_plugins.measures._judging import Flags, mostly
from workstation_plugins.measures._series import usual, vertices

_LEAST_PULSE_MMHG = 2.0


class Artery(Measure):
    name = "artery"
    version = "1"
    description = "Systolic, diastolic and mean pressure, rate and dP/dt of an arterial line"
    sites = (*ARTERIAL_SITES, "pulmonary")
    needs_mmhg = True
    begins = "The foot: where the tangent to the steepest rise meets the trough's level"
    columns = (
        Column("systolic_mmhg", "systolic", "mmHg", "Highest pressure of the beat"),
        Column("diastolic_mmhg", "diastolic", "mmHg", "Pressure in the trough before the foot"),
        Column("mean_mmhg", "mean", "mmHg", "Time average from foot to foot", pooled="time"),
        Column("pulse_mmhg", "pulse", "mmHg", "Systolic less diastolic"),
        judging.RATE,
        Column("dpdt_max_mmhg_s", "dP/dt max", "mmHg/s", f"Steepest rise. {judging.DERIVATIVE}"),
    )

    def measure(self, excerpt: Excerpt) -> Cycles:
        pressure, count = excerpt.smoothed(), len(excerpt.samples)
        species, rate_hz = excerpt.species, excerpt.rate_hz
        troughs, peaks = beat_rises(
            excerpt.samples, species.time_scale * rate_hz, self.longest_s(species) * rate_hz
        )
        if not len(peaks):
            is_in_air = abs(np.median(pressure)) < 5
            raise CannotEstimate("open to air" if is_in_air else "no pulse")
        pressure, slope = judging.pressure_and_slope(excerpt, pressure, troughs, peaks)
        steepest = _steepest(slope, troughs, peaks)
        dpdt = np.maximum(vertices(slope, steepest)[1], 1e-9)
        # A trough long before the upstroke is the dip of a dicrotic wave, or of a breath.
        rise = np.maximum(pressure[peaks] - pressure[troughs], 0) / dpdt * excerpt.rate_hz
        diastolic = Spans(np.maximum(troughs - 2, steepest - 2 * rise), steepest, count).min(
            pressure
        )
        feet = steepest - (pressure[steepest] - diastolic) / dpdt * excerpt.rate_hz
        feet = np.maximum(feet, troughs - 1)
        ends, beats = judging.with_ends(feet, count)
        (peak, systolic), mean = vertices(pressure, beats.argmax(pressure)), beats.mean(pressure)
        warning = judging.slope_warning(excerpt)
        return Cycles(
            starts=feet,
            ends=ends,
            values={
                "systolic_mmhg": systolic,
                "diastolic_mmhg": diastolic,
                "mean_mmhg": mean,
                "pulse_mmhg": systolic - diastolic,
                "rate_bpm": 60 * excerpt.rate_hz / (ends - feet),
                "dpdt_max_mmhg_s": dpdt * (np.nan if warning else 1),
            },
            reasons=judging.first_reasons(
                *_against_site(excerpt.site, pressure, beats),
                (mostly(systolic - diastolic < _LEAST_PULSE_MMHG), "no pulse"),
                (judging.has_no_rhythm(pressure, beats), judging.NO_RHYTHM),
                (mostly(peak - feet > 0.65 * beats.counts), "upside down, calibrate it again"),
                (judging.is_noisy(pressure, beats), judging.NOISY),
                (_is_clipped(excerpt, beats), "clipped, check the range"),
                (judging.is_disturbed(excerpt, pressure, beats), judging.DISTURBED),
                (judging.is_too_short(excerpt, beats), judging.TOO_SHORT),
            ),
            warning=warning,
        )


def _steepest(slope: FloatArray, troughs: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """Find each upstroke. Where diastole only rose, the last beat's notch is the trough."""
    steepest = Spans(troughs, peaks, len(slope)).argmax(slope)
    if len(peaks) < 3:
        return steepest
    beat, rise = usual(np.gradient(peaks.astype(float))), usual((peaks - steepest).astype(float))
    later = Spans(np.maximum(troughs, peaks - np.maximum(2 * rise, 0.2 * beat)), peaks, len(slope))
    is_notch = (peaks - steepest > np.maximum(0.3 * beat, 2.5 * rise)) & (
        later.max(slope) > 0.25 * usual(slope[steepest])
    )
    return np.where(is_notch, later.argmax(slope), steepest)


def _against_site(site: str, pressure: FloatArray, beats: Spans) -> list[tuple[Flags, str]]:
    top, bottom, mean = beats.max(pressure), beats.min(pressure), beats.mean(pressure)
    is_ventricle = mostly(judging.falls_like_a_ventricle(pressure, beats) & (bottom < 0.25 * top))
    in_ventricle = "in the ventricle, check the catheter and its site"
    too_low = "too low for an artery, check the zero and the site"
    if site == "pulmonary":
        return [
            (is_ventricle & (top > 12), in_ventricle),
            (mostly((top < 10) | (top - bottom < 4)) | (bottom < -5), too_low),
            (mostly(mean > 70), "too high for a pulmonary artery, check the site"),
        ]
    return [
        ((is_ventricle | mostly(bottom < 0.1 * top)) & (top > 20), in_ventricle),
        (mostly(mean < 15), too_low),
        (bottom < 5, judging.DISTURBED),
    ]


def _is_clipped(excerpt: Excerpt, beats: Spans) -> Flags:
    top, bottom = beats.max(excerpt.samples), beats.min(excerpt.samples)
    level = beats.share_above(excerpt.samples, top - 0.003 * (top - bottom))
    level_s = level * beats.counts / excerpt.rate_hz
    return np.asarray((level > 0.1) & (level_s > 0.09 * excerpt.species.time_scale))
