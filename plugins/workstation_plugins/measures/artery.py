"""Each beat of a systemic or pulmonary artery."""

from dataclasses import fields, replace

import numpy as np

from workstation.plugin_api import (
    ARTERIAL_SITES,
    Beat,
    CannotEstimate,
    Column,
    Cycles,
    Excerpt,
    FloatArray,
    Measure,
)
from workstation.plugin_api.numerics import Spans, beat_rises, diastolic
from workstation_plugins.measures import _judging as judging
from workstation_plugins.measures._judging import Flags, mostly
from workstation_plugins.measures._series import (
    PEAK,
    judged_as_placed,
    peaks_of,
    placed_spans,
    usual,
    vertices,
)

_NO_PULSE = "no pulse"
_LEAST_MEAN_MMHG = 15.0
_LEAST_PULSE_MMHG = 2.0
_AIR_MMHG = 5.0
_LATEST_PEAK = 0.65  # of a beat
_TROUGH_LEAD_S = 0.06  # for a human: how far before a foot that a user has set its trough may lie
_DEFINITIONS = {item.name: item.metadata["description"] for item in fields(Beat)}
"""A line's pressures are defined as those of the aortic beats are."""


class Artery(Measure):
    name = "artery"
    version = "2"
    api_version = 4
    description = "Systolic, diastolic and mean pressure, rate and dP/dt of an arterial line"
    sites = (*ARTERIAL_SITES, "pulmonary")
    needs_mmhg = True
    begins = "The foot: where the tangent to the steepest rise meets the trough's level"
    start_title = "foot"
    no_cycle_reason = _NO_PULSE
    marks = (PEAK,)
    columns = (
        Column("systolic_mmhg", "systolic", "mmHg", _DEFINITIONS["systolic_mmhg"]),
        Column("diastolic_mmhg", "diastolic", "mmHg", _DEFINITIONS["diastolic_mmhg"]),
        Column("mean_mmhg", "mean", "mmHg", "Time average from foot to foot", pooled="time"),
        Column("pulse_mmhg", "pulse", "mmHg", _DEFINITIONS["pulse_mmhg"]),
        judging.RATE,
        Column("dpdt_max_mmhg_s", "dP/dt max", "mmHg/s", f"Steepest rise. {judging.DERIVATIVE}"),
    )

    def measure(self, excerpt: Excerpt) -> Cycles:
        pressure = excerpt.smoothed()
        species = excerpt.species
        rate_hz = excerpt.rate_hz
        troughs, peaks = beat_rises(
            excerpt.samples, species.time_scale * rate_hz, self.longest_s(species) * rate_hz
        )
        if not len(peaks):
            is_in_air = abs(np.median(pressure)) < _AIR_MMHG
            raise CannotEstimate("open to air" if is_in_air else _NO_PULSE)
        pressure, slope = judging.pressure_and_slope(excerpt, pressure, troughs, peaks)
        steepest = _steepest(slope, troughs, peaks)
        dpdt = np.maximum(vertices(slope, steepest)[1], 1e-9)
        # A trough long before the upstroke is the dip of a dicrotic wave, or of a breath.
        rise = np.maximum(pressure[peaks] - pressure[troughs], 0) / dpdt * rate_hz
        searched = Spans(np.maximum(troughs - 2, steepest - 2 * rise), steepest, len(pressure))
        lows = searched.min(pressure)
        feet = steepest - (pressure[steepest] - lows) / dpdt * rate_hz
        feet = np.maximum(feet, troughs - 1)
        ends, beats = judging.with_ends(feet, len(pressure))
        found = _measured(
            excerpt, pressure, Cycles(starts=feet, ends=ends, values={}), beats, lows, dpdt
        )
        is_upside_down = np.asarray(found.marks[PEAK.name]) - feet > _LATEST_PEAK * beats.counts
        reasons = judging.first_reasons(
            *_against_site(excerpt.site, pressure, beats),
            (mostly(np.asarray(found.values["pulse_mmhg"]) < _LEAST_PULSE_MMHG), _NO_PULSE),
            (judging.has_no_rhythm(pressure, beats), judging.NO_RHYTHM),
            (mostly(is_upside_down), "upside down, calibrate it again"),
            (judging.is_noisy(pressure, beats), judging.NOISY),
            (_is_clipped(excerpt, beats), "clipped, check the range"),
            (judging.is_disturbed(excerpt, pressure, beats), judging.DISTURBED),
            (judging.is_too_short(excerpt, beats), judging.TOO_SHORT),
            (_ends_in_an_echo(beats, self.longest_s(species) * rate_hz), "no next beat is sure"),
        )
        return replace(found, reasons=reasons)

    def measure_again(self, excerpt: Excerpt, placed: Cycles) -> Cycles:
        pressure = excerpt.smoothed()
        feet, _, beats = placed_spans(placed, len(pressure))
        peaks = beats.argmax(pressure)
        earliest = feet - _TROUGH_LEAD_S * excerpt.species.time_scale * excerpt.rate_hz
        pressure, slope = judging.pressure_and_slope(excerpt, pressure, earliest, peaks)
        rises = Spans(earliest, peaks + 1, len(pressure))
        dpdt = vertices(slope, rises.argmax(slope))[1]
        found = _measured(excerpt, pressure, placed, beats, rises.min(pressure), dpdt)
        return judged_as_placed(found, pressure)


def _measured(
    excerpt: Excerpt,
    pressure: FloatArray,
    placed: Cycles,
    beats: Spans,
    troughs_mmhg: FloatArray,
    dpdt: FloatArray,
) -> Cycles:
    peaks, systolic = peaks_of(pressure, beats, placed.marks.get(PEAK.name, np.nan))
    mean = beats.mean(pressure)
    warning = judging.slope_warning(excerpt)
    values = {
        "systolic_mmhg": systolic,
        "diastolic_mmhg": diastolic(troughs_mmhg, mean, beats.min(pressure)),
        "mean_mmhg": mean,
        "pulse_mmhg": systolic - troughs_mmhg,
        "rate_bpm": judging.rates_bpm(excerpt, placed),
        "dpdt_max_mmhg_s": dpdt * (np.nan if warning else 1),
    }
    return replace(placed, values=values, marks={PEAK.name: peaks}, warning=warning)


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
    too_low = "too low for an artery: an arrest, or a wrong zero or site"
    if site == "pulmonary":
        return [
            (is_ventricle & (top > 12), in_ventricle),
            (mostly((top < 10) | (top - bottom < 4)) | (bottom < -5), too_low),
            (mostly(mean > 70), "too high for a pulmonary artery, check the site"),
        ]
    return [
        ((is_ventricle | mostly(bottom < 0.1 * top)) & (top > 20), in_ventricle),
        (mostly(mean < _LEAST_MEAN_MMHG), too_low),
        (bottom < 5, judging.DISTURBED),
    ]


def _ends_in_an_echo(beats: Spans, longest: float) -> Flags:
    """Before a pause, the last beat's dicrotic wave can pass for a beat, and cut it short."""
    is_before_a_pause = np.append(beats.counts[1:] > longest, False)
    return np.asarray(is_before_a_pause & (2 * beats.counts < usual(beats.counts.astype(float))))


def _is_clipped(excerpt: Excerpt, beats: Spans) -> Flags:
    top, bottom = beats.max(excerpt.samples), beats.min(excerpt.samples)
    level = beats.share_above(excerpt.samples, top - 0.003 * (top - bottom))
    level_s = level * beats.counts / excerpt.rate_hz
    return np.asarray((level > 0.1) & (level_s > 0.09 * excerpt.species.time_scale))
