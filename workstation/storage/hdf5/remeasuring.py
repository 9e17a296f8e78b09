"""Measures a beat again on its stored trace, after a user has moved one of its marks."""

import math

import numpy as np

from workstation.dsp import beat_shape
from workstation.dsp.beat_shape import LEAD
from workstation.model.arrays import FloatArray
from workstation.model.results.beat import Beat
from workstation.model.table import Table
from workstation.storage.hdf5.analyses import StoredAnalysis

MARKS = ("onset_s", "notch_s", "duration_s")


def remeasure(beats: Table[Beat], unmoved: FloatArray, analysis: StoredAnalysis) -> None:
    """Renew each beat whose `MARKS` differ from the rows of `unmoved`."""
    marks = np.array([beats[name] for name in MARKS])
    is_moved = ((marks != unmoved) & np.isfinite(marks)).any(axis=0)
    for index in np.flatnonzero(is_moved).tolist():
        beat = beats.row(index)
        was_onset_s, was_notch_s, _ = unmoved[:, index].tolist()
        for name, value in _values(beat, was_onset_s, was_notch_s, analysis).items():
            beats[name][index] = value


def _values(
    beat: Beat, was_onset_s: float, was_notch_s: float, analysis: StoredAnalysis
) -> dict[str, float]:
    """Stroke volume needs its plugin, so it is scaled by the area above the onset's pressure."""
    rate_hz = analysis.provenance.rate_hz
    samples = _between(analysis, beat.onset_s - LEAD / rate_hz, beat.onset_s + beat.duration_s)
    if len(samples) < LEAD + 4 or np.isnan(samples[LEAD:]).any():
        return {}
    place = np.array([LEAD]), np.array([len(samples) - LEAD])
    found = beat_shape.pressures(samples, *place, rate_hz)
    if beat.ejection_s < beat.duration_s and found["pulse_mmhg"][0] > 0:
        notch = min(round(beat.ejection_s * rate_hz), len(samples) - LEAD - 1)
        found |= beat_shape.waves(samples, *place, np.array([max(notch, 2)]), found["pulse_mmhg"])
    values = {name: float(column[0]) for name, column in found.items()}
    if beat.onset_s != was_onset_s or beat.notch_s != was_notch_s:
        area, was = (
            _area(analysis, beat.onset_s, beat.notch_s),
            _area(analysis, was_onset_s, was_notch_s),
        )
        values["stroke_volume_au"] = beat.stroke_volume_au * area / was
        values["ejection_error_s"] = math.nan
        values["arrival_s"] = beat.arrival_s + was_onset_s - beat.onset_s
    return values


def _area(analysis: StoredAnalysis, onset_s: float, notch_s: float) -> float:
    systole = _between(analysis, onset_s, notch_s)
    area = float((systole - np.minimum.accumulate(systole)).sum())
    return area if area > 0 else math.nan


def _between(analysis: StoredAnalysis, start_s: float, stop_s: float) -> FloatArray:
    """Read the trace: NaN before it begins, and empty if there is no end."""
    if not stop_s > start_s:
        return np.empty(0)
    made = analysis.provenance
    start, stop = (round((time_s - made.start_s) * made.rate_hz) for time_s in (start_s, stop_s))
    return np.append(np.full(max(-start, 0), np.nan), analysis.trace[max(start, 0) : max(stop, 0)])
