"""Beats of a flow probe on the aorta: the reference for ejection and stroke volume."""

from itertools import pairwise

import numpy as np

from workstation.dsp.runs import true_runs
from workstation.dsp.smooth import centred_max, gaussian
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.results.beat import Beat
from workstation.model.results.volume import MeasuredOutput
from workstation.model.species import LONGEST_BEAT_S, Species
from workstation.model.table import Table

_SURGE, _EDGE = 0.25, 0.05  # of the tallest flow nearby, and of the beat's own
_OUTPUT_BEATS = 12


def flow_beats(channel: Channel, samples: FloatArray, species: Species) -> Table[Beat]:
    """Stroke volume is in mL if the channel's unit is one of flow.

    A probe's zero wanders, so flow in diastole is taken as zero.
    """
    rate_hz = channel.rate_hz
    flow = gaussian(samples, 0.002 * species.time_scale * rate_hz) * (channel.ml_s_per_unit or 1)
    spans = _ejections(flow, rate_hz, species)
    beats = []
    for (start, end), (following, _) in pairwise(spans):
        beat = flow[round(start) : round(following)]
        diastole = flow[round(end) : round(following)]
        duration_s = (following - start) / rate_hz
        if len(diastole) and duration_s <= LONGEST_BEAT_S:
            volume = float((beat - np.median(diastole)).sum()) / rate_hz
            beats.append(
                Beat(
                    onset_s=channel.start_s + start / rate_hz,
                    ejection_s=(end - start) / rate_hz,
                    duration_s=duration_s,
                    stroke_volume=volume,
                    valid=volume > 0,
                )
            )
    return Table(Beat, beats)


def flow_outputs(beats: Table[Beat]) -> list[MeasuredOutput]:
    """The cardiac output of each dozen valid beats."""
    valid = beats.where(beats["valid"])
    groups = (valid.where(slice(i, i + _OUTPUT_BEATS)) for i in range(0, len(valid), _OUTPUT_BEATS))
    return [
        MeasuredOutput(
            group["onset_s"][0] - group["duration_s"][0] / 4,
            group["onset_s"][-1] + group["duration_s"][-1] / 4,
            60 * group["stroke_volume"].sum() / group["duration_s"].sum(),
        )
        for group in groups
    ]


def _ejections(flow: FloatArray, rate_hz: float, species: Species) -> list[tuple[float, float]]:
    """Find the samples at which each forward surge leaves zero, and comes back."""
    span = round(LONGEST_BEAT_S * max(species.time_scale, 0.5) * rate_hz)
    blocks = np.array_split(np.nan_to_num(flow), max(len(flow) // span, 1))
    middles = np.cumsum([len(block) for block in blocks]) - span / 2
    zeros = [np.percentile(block, 30) for block in blocks]
    level = flow - np.interp(np.arange(len(flow)), middles, zeros)
    tallest = centred_max(np.nan_to_num(level), span)
    reach = round(0.15 * species.time_scale * rate_hz)
    spans: list[tuple[float, float]] = []
    for low, high in true_runs(level > _SURGE * tallest):
        if (spans and low < spans[-1][1]) or low < reach:
            continue
        peak, zero = (
            low + int(flow[low:high].argmax()),
            np.median(flow[low - reach : low - reach // 4]),
        )
        start = peak - _samples_to_zero(flow[low - reach : peak + 1][::-1] - zero)
        end = peak + _samples_to_zero(flow[peak : high + 2 * reach] - zero)
        if start >= 0 and end - start > 0.15 * species.resting_ejection_s * rate_hz:
            spans.append((start, end))
    return spans


def _samples_to_zero(fall: FloatArray) -> float:
    """Count samples from the peak, `fall[0]`, to where its foot's tangent meets zero; or NaN."""
    crossings = []
    for level in fall[0] * np.array([_EDGE, 2 * _EDGE]):
        if not (below := int(np.argmax(fall < level))):
            return np.nan
        crossings.append(below - (level - fall[below]) / (fall[below - 1] - fall[below]))
    return float(2 * crossings[0] - crossings[1])
