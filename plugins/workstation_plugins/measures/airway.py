"""Each breath of an airway pressure."""

from dataclasses import replace

import numpy as np

from workstation.plugin_api import (
    CannotEstimate,
    Column,
    Cycles,
    Excerpt,
    FloatArray,
    Measure,
    Species,
)
from workstation.plugin_api.numerics import Spans, find_rises, gaussian
from workstation_plugins.measures import _judging as judging
from workstation_plugins.measures._judging import mostly
from workstation_plugins.measures._series import (
    PEAK,
    judged_as_placed,
    peaks_of,
    placed_spans,
    usual,
)

_LEAST_RISE = 0.3
_SMOOTHING_S = 0.012  # for a human
_SHORTEST_S = 1.1  # for a human; anything quicker is the heart
_MOST_END_MMHG, _MOST_PEAK_MMHG = 25.0, 55.0


class Airway(Measure):
    name = "airway"
    version = "1"
    api_version = 4
    description = "Peak and end-expiratory pressure, and rate, of each breath"
    sites = ("airway",)
    begins = "The start of a breath: where its rise from a tenth to a fifth points back to"
    cycle_title = "breath"
    no_cycle_reason = "no breath"
    marks = (PEAK,)
    columns = (
        Column("peak", "peak", None, "Highest pressure of the breath"),
        Column(
            "end_expiratory",
            "end-expiratory",
            None,
            "Mean pressure over the tenth of a breath before it starts",
        ),
        Column(
            "rate_per_min",
            "rate",
            "1/min",
            "60 over the time to the next breath; for a recording's last, since the one before",
            pooled="time",
        ),
    )

    def rate_hz(self, species: Species, recorded_hz: float) -> float:
        return 0.4 * species.analysis_rate_hz

    def longest_s(self, species: Species) -> float:
        return max(16 * species.time_scale, 6.0)

    def measure(self, excerpt: Excerpt) -> Cycles:
        species, rate_hz, count = excerpt.species, excerpt.rate_hz, len(excerpt.samples)
        pressure = _smoothed(excerpt)
        troughs, peaks = find_rises(pressure, self.longest_s(species) * rate_hz, _LEAST_RISE, 1e-9)
        rises, base = Spans(troughs, peaks, count), pressure[troughs]
        low, high = (
            rises.last_rise(pressure, base + x * (pressure[peaks] - base)) for x in (0.1, 0.2)
        )
        starts = np.maximum(2 * low - high, troughs)
        peaks, starts = peaks[starts > 0], starts[starts > 0]
        if len(starts) < 2:
            raise CannotEstimate("no breaths, check the ventilator and the site")
        ends, breaths = judging.with_ends(starts, count)
        lengths = np.append(np.diff(starts), starts[-1] - starts[-2])
        peak = pressure[peaks]
        before = _end_expiratory(pressure, starts, usual(lengths))
        if pressure[-1] < before[-1] + _LEAST_RISE * (peak[-1] - before[-1]):
            ends[-1] = count
        mmhg = excerpt.mmhg_per_unit
        is_blood = (before * mmhg > _MOST_END_MMHG) | (peak * mmhg > _MOST_PEAK_MMHG)
        is_quick = lengths < _SHORTEST_S * species.time_scale * rate_hz
        return Cycles(
            starts=starts,
            ends=ends,
            values={"peak": peak, "end_expiratory": before, "rate_per_min": 60 * rate_hz / lengths},
            marks={PEAK.name: peaks},
            reasons=judging.first_reasons(
                (mostly(is_blood), "too high for an airway, check the site"),
                (mostly(is_quick) | is_quick, "too quick for a breath, check the site"),
                (judging.has_no_rhythm(pressure, breaths), "no regular breaths, check the site"),
            ),
        )

    def measure_again(self, excerpt: Excerpt, placed: Cycles) -> Cycles:
        pressure = _smoothed(excerpt)
        starts, ends, breaths = placed_spans(placed, len(pressure))
        peaks, peak = peaks_of(pressure, breaths, placed.marks[PEAK.name])
        values = {
            "peak": peak,
            "end_expiratory": _end_expiratory(pressure, starts, ends - starts),
            "rate_per_min": judging.rates_bpm(excerpt, placed),
        }
        return judged_as_placed(replace(placed, values=values, marks={PEAK.name: peaks}), pressure)


def _smoothed(excerpt: Excerpt) -> FloatArray:
    return gaussian(excerpt.samples, _SMOOTHING_S * excerpt.species.time_scale * excerpt.rate_hz)


def _end_expiratory(pressure: FloatArray, starts: FloatArray, lengths: FloatArray) -> FloatArray:
    return Spans(starts - lengths / 10, starts, len(pressure)).mean(pressure)
