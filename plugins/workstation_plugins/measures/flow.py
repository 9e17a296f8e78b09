"""Each beat of a flow probe on the aorta."""

import math
from dataclasses import replace

import numpy as np

from workstation.plugin_api import CannotEstimate, Column, Cycles, Excerpt, FloatArray, Measure
from workstation.plugin_api.numerics import Spans, at, find_rises, usual_strength
from workstation_plugins.measures import _judging as judging
from workstation_plugins.measures._judging import mostly
from workstation_plugins.measures._series import (
    PEAK,
    judged_as_placed,
    peaks_of,
    placed_spans,
    usual,
)

_LEAST_SURGE = 0.2
_DIASTOLE = np.linspace(0.7, 0.98, 15)  # of a beat
_EDGE = 0.1  # of the beat's own peak


class Flow(Measure):
    name = "flow"
    version = "1"
    api_version = 4
    description = "Stroke volume, and mean and peak flow, of a probe on the aorta"
    sites = ("flow",)
    begins = "The start of forward flow"
    no_cycle_reason = "no forward pulse"
    marks = (PEAK,)
    columns = (
        Column(
            "stroke_volume_ml",
            "stroke volume",
            "mL",
            "Net volume of the beat. A probe's zero wanders, so flow in diastole is taken as zero",
        ),
        Column("mean", "mean", None, "Time average of the beat, as recorded", pooled="time"),
        Column("peak", "peak", None, "Highest flow of the beat, as recorded"),
        judging.RATE,
    )

    def measure(self, excerpt: Excerpt) -> Cycles:
        if math.isfinite(excerpt.mmhg_per_unit):
            raise CannotEstimate(f"in {excerpt.unit}, which is not a flow; check its site")
        flow, count = excerpt.smoothed(), len(excerpt.samples)
        longest = self.longest_s(excerpt.species) * excerpt.rate_hz
        troughs, peaks = find_rises(flow, longest, _LEAST_SURGE / 2, 1e-9)
        # Flow rebounds after the valve shuts, but hardly above its level in diastole.
        heights = flow[peaks] - _resting_level(flow, peaks, longest)
        is_beat = heights > _LEAST_SURGE * usual_strength(heights, peaks, longest)
        if is_beat.sum() < 2:
            raise CannotEstimate("no forward pulse, check the probe and its site")
        peaks, heights = peaks[is_beat], heights[is_beat]
        rises, top = Spans(troughs[is_beat], peaks, count), flow[peaks]
        low, high = (rises.last_rise(flow, top - (1 - x) * heights) for x in (_EDGE, 2 * _EDGE))
        starts = np.maximum(2 * low - high, rises.starts - 1)
        peaks, starts = peaks[starts > 0], starts[starts > 0]
        ends, beats = judging.with_ends(starts, count)
        placed = Cycles(starts=starts, ends=ends, values={})
        found = _measured(excerpt, flow, placed, beats, Spans(peaks, peaks + 1, count))
        zero = _zeros(flow, beats)
        peak = np.asarray(found.values["peak"])
        forward = beats.share_above(flow, zero + 0.3 * (peak - zero))
        is_backward = peak - zero < zero - beats.min(flow)
        is_odd = (zero > 0.4 * peak) | is_backward | (usual(forward) < 0.06)
        reasons = judging.first_reasons(
            (mostly(is_odd), "not an aortic flow, check the probe's direction and its site"),
            (judging.has_no_rhythm(flow, beats), judging.NO_RHYTHM),
            (np.asarray(found.values["mean"]) <= zero, "no forward flow"),
            (judging.is_disturbed(excerpt, flow, beats), judging.DISTURBED),
            (judging.is_too_short(excerpt, beats), judging.TOO_SHORT),
        )
        return replace(found, reasons=reasons)

    def measure_again(self, excerpt: Excerpt, placed: Cycles) -> Cycles:
        _, _, beats = placed_spans(placed, len(excerpt.samples))
        flow = excerpt.smoothed()
        return judged_as_placed(_measured(excerpt, flow, placed, beats, beats), flow)


def _measured(
    excerpt: Excerpt, flow: FloatArray, placed: Cycles, beats: Spans, tops: Spans
) -> Cycles:
    """Measure some beats. `tops` are where their peaks are sought."""
    peaks, peak = peaks_of(flow, tops, placed.marks.get(PEAK.name, np.nan))
    mean = beats.mean(flow)
    volume = (mean - _zeros(flow, beats)) * beats.counts / excerpt.rate_hz
    values = {
        "stroke_volume_ml": volume * excerpt.ml_s_per_unit,
        "mean": mean,
        "peak": peak,
        "rate_bpm": judging.rates_bpm(excerpt, placed),
    }
    has_unit = math.isfinite(excerpt.ml_s_per_unit)
    warning = "" if has_unit else "stroke volume needs a unit such as mL/min or L/min"
    return replace(placed, values=values, marks={PEAK.name: peaks}, warning=warning)


def _zeros(flow: FloatArray, beats: Spans) -> FloatArray:
    late = beats.starts[:, None] + beats.counts[:, None] * _DIASTOLE
    return np.asarray(np.median(at(flow, late), axis=1))


def _resting_level(flow: np.ndarray, peaks: np.ndarray, longest: float) -> np.ndarray:
    """The level below which a third of the flow around each peak lies, which is diastole's."""
    around = at(flow, peaks[:, None] + longest * np.sin(np.arange(60)) / 2)
    return np.asarray(np.sort(around, axis=1)[:, 20])
