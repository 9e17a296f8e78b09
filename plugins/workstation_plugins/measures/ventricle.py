"""Each beat of a left or right ventricle: its pressures, contraction and relaxation."""

import numpy as np

from workstation.plugin_api import CannotEstimate, Column, Cycles, Excerpt, FloatArray, Measure
from workstation.plugin_api.numerics import Spans, at, find_rises
from workstation_plugins.measures import _judging as judging
from workstation_plugins.measures._judging import mostly
from workstation_plugins.measures._series import vertices

_LEAST_RISE_MMHG, _LEAST_RISE = 4.0, 0.22
_RELAXED_MMHG = 5.0
_LEAST_DECAY, _LEAST_R2 = 0.25, 0.4
_NO_BEATS = "no ventricular beats, check the catheter and its site"
_FIT = (
    "from dP/dt min until pressure is 5 mmHg above the next end-diastolic value; NaN where the "
    "fit explains under 40% of the variance, or spans under a quarter of the time constant"
)


class Ventricle(Measure):
    name = "ventricle"
    version = "1"
    description = "Pressures, dP/dt and relaxation of a left or right ventricle"
    sites = ("lv", "rv")
    needs_mmhg = True
    begins = "End-diastole: the last rise of dP/dt through a tenth of its maximum"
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
        pressure, count = excerpt.smoothed(), len(excerpt.samples)
        longest = self.longest_s(excerpt.species) * excerpt.rate_hz
        troughs, peaks = find_rises(pressure, longest, _LEAST_RISE, _LEAST_RISE_MMHG)
        if not len(peaks):
            raise CannotEstimate(_NO_BEATS)
        pressure, slope = judging.pressure_and_slope(excerpt, pressure, troughs, peaks)
        steepest = Spans(troughs, peaks, count).argmax(slope)
        steepest_at, dpdt_max = vertices(slope, steepest)
        starts = Spans(troughs - 2, steepest, count).last_rise(slope, dpdt_max / 10)
        whole = starts > 2
        if not whole.any():
            raise CannotEstimate(_NO_BEATS)
        starts, steepest_at, dpdt_max = starts[whole], steepest_at[whole], dpdt_max[whole]
        peaks = peaks[whole]
        ends, beats = judging.with_ends(starts, count)
        falls = Spans(peaks, beats.stops, count)
        fastest_fall = falls.argmax(-slope)
        systolic, minimum = vertices(pressure, beats.argmax(pressure))[1], falls.min(pressure)
        end_diastolic, then = at(pressure, starts), at(pressure, steepest_at)
        relaxed = Spans(fastest_fall, beats.stops, count).first_below(
            pressure, np.append(end_diastolic[1:], np.nan) + _RELAXED_MMHG
        )
        slopes = {
            "dpdt_max_mmhg_s": dpdt_max,
            "dpdt_min_mmhg_s": -vertices(-slope, fastest_fall)[1],
            "contractility_per_s": dpdt_max / np.where(then > 0, then, np.nan),
            **_relaxation(pressure, slope, Spans(fastest_fall, relaxed, count), excerpt.rate_hz),
        }
        warning = judging.slope_warning(excerpt)
        is_shaped = judging.falls_like_a_ventricle(pressure, beats)
        is_arterial = minimum > np.where(is_shaped, 0.45, 0.18) * systolic
        is_small = systolic - minimum < (15 if excerpt.site == "lv" else 8)
        return Cycles(
            starts=starts,
            ends=ends,
            values={
                "systolic_mmhg": systolic,
                "end_diastolic_mmhg": end_diastolic,
                "minimum_mmhg": minimum,
                "rate_bpm": 60 * excerpt.rate_hz / (ends - starts),
                **{name: x * (np.nan if warning else 1) for name, x in slopes.items()},
            },
            reasons=judging.first_reasons(
                (mostly(is_small), "too small a pulse for a ventricle, check the site"),
                (mostly(is_arterial), "in an artery, check the catheter and its site"),
                (minimum < -30, "far below zero, check the calibration"),
                (judging.has_no_rhythm(pressure, beats), judging.NO_RHYTHM),
                (judging.is_noisy(pressure, beats), judging.NOISY),
                (judging.is_disturbed(excerpt, pressure, beats), judging.DISTURBED),
                (judging.is_too_short(excerpt, beats), judging.TOO_SHORT),
            ),
            warning=warning,
        )


def _relaxation(
    pressure: FloatArray, slope: FloatArray, fits: Spans, rate_hz: float
) -> dict[str, FloatArray]:
    """Fit both time constants. A fall that is too short, or is no exponential, has none."""
    logarithm = np.log(np.where(pressure > 0, pressure, np.nan))
    times_s, found = np.arange(len(pressure), dtype=np.float64) / rate_hz, {}
    for name, x, y in (("tau_weiss_s", times_s, logarithm), ("tau_glantz_s", pressure, slope)):
        decay = fits.slope(x, y)
        is_fit = (-decay * fits.counts / rate_hz > _LEAST_DECAY) & (fits.counts >= 4)
        is_fit &= decay * fits.slope(y, x) > _LEAST_R2
        found[name] = -1 / np.where(is_fit, decay, np.nan)
    return found
