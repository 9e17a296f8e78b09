"""Each beat of a flow probe on the aorta."""

import math

import numpy as np

from workstation.plugin_api import CannotEstimate, Column, Cycles, Excerpt, Measure
from workstation.plugin_api.numerics import Spans, at, find_rises, usual_strength
from workstation_plugins.measures import _judging as judging
from workstation_plugins.measures._judging import mostly
from workstation_plugins.measures._series import usual, vertices

_LEAST_SURGE = 0.2
_EDGE = 0.1  # of the beat's own peak


class Flow(Measure):
    name = "flow"
    version = "1"
    description = "Stroke volume, and mean and peak flow, of a probe on the aorta"
    sites = ("flow",)
    begins = "The start of forward flow"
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
        late = beats.starts[:, None] + beats.counts[:, None] * np.linspace(0.7, 0.98, 15)
        zero, mean = np.median(at(flow, late), axis=1), beats.mean(flow)
        volume = (mean - zero) * beats.counts / excerpt.rate_hz
        peak, bottom = vertices(flow, peaks)[1], beats.min(flow)
        forward = beats.share_above(flow, zero + 0.3 * (peak - zero))
        is_odd = (zero > 0.4 * peak) | (peak - zero < zero - bottom) | (usual(forward) < 0.06)
        has_unit = math.isfinite(excerpt.ml_s_per_unit)
        return Cycles(
            starts=starts,
            ends=ends,
            values={
                "stroke_volume_ml": volume * excerpt.ml_s_per_unit,
                "mean": mean,
                "peak": peak,
                "rate_bpm": 60 * excerpt.rate_hz / (ends - starts),
            },
            reasons=judging.first_reasons(
                (mostly(is_odd), "not an aortic flow, check the probe's direction and its site"),
                (judging.has_no_rhythm(flow, beats), judging.NO_RHYTHM),
                (volume <= 0, "no forward flow"),
                (judging.is_disturbed(excerpt, flow, beats), judging.DISTURBED),
                (judging.is_too_short(excerpt, beats), judging.TOO_SHORT),
            ),
            warning="" if has_unit else "stroke volume needs a unit such as mL/min or L/min",
        )


def _resting_level(flow: np.ndarray, peaks: np.ndarray, longest: float) -> np.ndarray:
    """The level below which a third of the flow around each peak lies, which is diastole's."""
    around = at(flow, peaks[:, None] + longest * np.sin(np.arange(60)) / 2)
    return np.asarray(np.sort(around, axis=1)[:, 20])
