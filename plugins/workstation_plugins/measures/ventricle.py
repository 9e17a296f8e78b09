"""Each beat of a left or right ventricle: its pressures, contraction and relaxation."""

from dataclasses import replace

import numpy as np

from workstation.plugin_api import (
    CannotEstimate,
    Column,
    Cycles,
    Excerpt,
    FloatArray,
    Mark,
    Measure,
)
from workstation.plugin_api.numerics import Spans, at, find_rises
from workstation_plugins.measures import _judging as judging
from workstation_plugins.measures._judging import mostly
from workstation_plugins.measures._series import (
    PEAK,
    judged_as_placed,
    peaks_of,
    placed_spans,
    vertices,
)

_LEAST_RISE_MMHG = 4.0
_LEAST_RISE = 0.22
_LEAST_PULSE_MMHG = {"lv": 15.0, "rv": 8.0}
_LOWEST_MMHG = -30.0
_HIGHEST_MINIMUM = 0.18
"""Of systolic pressure. A line that stays above this is in an artery."""
_HIGHEST_MINIMUM_IF_SHAPED = 0.45
"""The same for one that falls as only a ventricle does, which may be a failing one."""
_RELAXED_MMHG = 5.0
_LEAST_DECAY = 0.25
_LEAST_R2 = 0.4
_NO_BEATS = "no ventricular beats, check the catheter and its site"
_FIT = (
    "from dP/dt min until pressure is 5 mmHg above the next end-diastolic value; NaN where the "
    "fit explains under 40% of the variance, or spans under a quarter of the time constant"
)
_LEAST_PLACED_RISE = 0.15  # of the swing: filling alone rises by a tenth
_FIT_FROM = Mark("fit_from_s", "start of the fit", "Where the fit of relaxation begins: dP/dt min")
_FIT_TO = Mark("fit_to_s", "end of the fit", "Where that fit ends", since=_FIT_FROM.name)


class Ventricle(Measure):
    name = "ventricle"
    version = "1"
    api_version = 4
    description = "Pressures, dP/dt and relaxation of a left or right ventricle"
    sites = ("lv", "rv")
    needs_mmhg = True
    begins = "End-diastole: the last rise of dP/dt through a tenth of its maximum"
    start_title = "end-diastole"
    no_cycle_reason = "no beat"
    marks = (PEAK, _FIT_FROM, _FIT_TO)
    columns = (
        Column("systolic_mmhg", "systolic", "mmHg", "Highest pressure of the beat"),
        Column("end_diastolic_mmhg", "end-diastolic", "mmHg", "Pressure when the beat begins"),
        Column("minimum_mmhg", "minimum", "mmHg", "Lowest pressure from its peak to the next beat"),
        judging.RATE,
        Column("dpdt_max_mmhg_s", "dP/dt max", "mmHg/s", f"Steepest rise. {judging.DERIVATIVE}"),
        Column("dpdt_min_mmhg_s", "dP/dt min", "mmHg/s", "Steepest fall, which is negative"),
        Column("contractility_per_s", "contractility", "1/s", "dP/dt max over the pressure then"),
        Column(
            "tau_weiss_s",
            "Weiss tau",
            "s",
            f"-1 over the slope of ln P on time, {_FIT}. It assumes that pressure falls to zero",
        ),
        Column(
            "tau_glantz_s",
            "Glantz tau",
            "s",
            f"-1 over the slope of dP/dt on P, {_FIT}. It leaves the final level free",
        ),
    )

    def measure(self, excerpt: Excerpt) -> Cycles:
        pressure = excerpt.smoothed()
        count = len(pressure)
        longest = self.longest_s(excerpt.species) * excerpt.rate_hz
        troughs, peaks = find_rises(pressure, longest, _LEAST_RISE, _LEAST_RISE_MMHG)
        if not len(peaks):
            raise CannotEstimate(_NO_BEATS)
        pressure, slope = judging.pressure_and_slope(excerpt, pressure, troughs, peaks)
        steepest = Spans(troughs, peaks, count).argmax(slope)
        dpdt_max = vertices(slope, steepest)[1]
        starts = Spans(troughs - 2, steepest, count).last_rise(slope, dpdt_max / 10)
        if not (is_whole := starts > 2).any():
            raise CannotEstimate(_NO_BEATS)
        ends, beats = judging.with_ends(starts[is_whole], count)
        placed = Cycles(starts=starts[is_whole], ends=ends, values={})
        found = _measured(excerpt, pressure, slope, placed, steepest[is_whole], peaks[is_whole])
        systolic = np.asarray(found.values["systolic_mmhg"])
        minimum = np.asarray(found.values["minimum_mmhg"])
        is_shaped = judging.falls_like_a_ventricle(pressure, beats)
        highest = np.where(is_shaped, _HIGHEST_MINIMUM_IF_SHAPED, _HIGHEST_MINIMUM) * systolic
        is_small = systolic - minimum < _LEAST_PULSE_MMHG[excerpt.site]
        reasons = judging.first_reasons(
            (mostly(is_small), "too small a pulse for a ventricle: an arrest, or a wrong site"),
            (mostly(minimum > highest), "in an artery, check the catheter and its site"),
            (minimum < _LOWEST_MMHG, "far below zero, check the calibration"),
            (judging.has_no_rhythm(pressure, beats), judging.NO_RHYTHM),
            (judging.is_noisy(pressure, beats), judging.NOISY),
            (judging.is_disturbed(excerpt, pressure, beats), judging.DISTURBED),
            (judging.is_too_short(excerpt, beats), judging.TOO_SHORT),
        )
        return replace(found, reasons=reasons)

    def measure_again(self, excerpt: Excerpt, placed: Cycles) -> Cycles:
        pressure = excerpt.smoothed()
        starts, _, beats = placed_spans(placed, len(pressure))
        peaks = beats.argmax(pressure)
        pressure, slope = judging.pressure_and_slope(excerpt, pressure, starts, peaks)
        steepest = Spans(starts, peaks, len(pressure)).argmax(slope)
        found = _measured(excerpt, pressure, slope, placed, steepest, peaks)
        return judged_as_placed(found, pressure, _LEAST_PLACED_RISE)


def _measured(
    excerpt: Excerpt,
    pressure: FloatArray,
    slope: FloatArray,
    placed: Cycles,
    steepest: np.ndarray,
    rise_ends: np.ndarray,
) -> Cycles:
    count = len(pressure)
    starts = np.asarray(placed.starts)
    ends = np.asarray(placed.ends)
    is_open = np.isnan(ends)
    beats = Spans(starts, np.where(is_open, count, ends), count)
    peaks, systolic = peaks_of(pressure, beats, placed.marks.get(PEAK.name, np.nan))
    falls = Spans(rise_ends, beats.stops, count)
    fastest_fall = falls.argmax(-slope)
    steepest_at, dpdt_max = vertices(slope, steepest)
    then = at(pressure, steepest_at)
    next_mmhg = np.where(is_open, np.nan, at(pressure, np.nan_to_num(ends)))
    relaxed = Spans(fastest_fall, beats.stops, count).first_below(
        pressure, next_mmhg + _RELAXED_MMHG
    )
    fit_from = _placed_or(fastest_fall, placed, _FIT_FROM)
    fit_to = _placed_or(relaxed, placed, _FIT_TO)
    slopes = {
        "dpdt_max_mmhg_s": dpdt_max,
        "dpdt_min_mmhg_s": -vertices(-slope, fastest_fall)[1],
        "contractility_per_s": dpdt_max / np.where(then > 0, then, np.nan),
        **_relaxation(pressure, slope, Spans(fit_from, fit_to, count), excerpt.rate_hz),
    }
    warning = judging.slope_warning(excerpt)
    values = {
        "systolic_mmhg": systolic,
        "end_diastolic_mmhg": at(pressure, starts),
        "minimum_mmhg": falls.min(pressure),
        "rate_bpm": judging.rates_bpm(excerpt, placed),
        **{name: x * (np.nan if warning else 1) for name, x in slopes.items()},
    }
    marks = {PEAK.name: peaks, _FIT_FROM.name: fit_from, _FIT_TO.name: fit_to}
    return replace(placed, values=values, marks=marks, warning=warning)


def _placed_or(found: np.ndarray, placed: Cycles, mark: Mark) -> FloatArray:
    own = placed.marks.get(mark.name, np.nan)
    return np.where(np.isnan(own), found, own)


def _relaxation(
    pressure: FloatArray, slope: FloatArray, fits: Spans, rate_hz: float
) -> dict[str, FloatArray]:
    """Fit both time constants. A fall that is too short, or is no exponential, has none."""
    logarithm = np.log(np.where(pressure > 0, pressure, np.nan))
    times_s = np.arange(len(pressure), dtype=np.float64) / rate_hz
    found = {}
    for name, x, y in (("tau_weiss_s", times_s, logarithm), ("tau_glantz_s", pressure, slope)):
        decay = fits.slope(x, y)
        is_fit = (-decay * fits.counts / rate_hz > _LEAST_DECAY) & (fits.counts >= 4)
        is_fit &= decay * fits.slope(y, x) > _LEAST_R2
        found[name] = -1 / np.where(is_fit, decay, np.nan)
    return found
