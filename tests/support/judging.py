"""Judges each beat against the true beats and the true aorta, with none of the product's help."""

from dataclasses import dataclass

import numpy as np

from tests.support.analysing import waveform_error

MARGIN_S = 0.5
"""Beats that begin or end this near an end of the file are not counted as missed."""


@dataclass(frozen=True)
class Verdict:
    """Shares are from 0 to 1. The arrays have a value for each valid beat that is a true one."""

    valid: float
    pressure_valid: float
    wrong: float
    """Of the true beats and the false ones."""
    waveform_mmhg: float
    systolic_errors_mmhg: np.ndarray
    systolic_bars_mmhg: np.ndarray
    ejection_errors: np.ndarray
    ejection_bars: np.ndarray
    volume_errors: np.ndarray


def rms(values):
    return float(np.sqrt(np.mean(np.square(values)))) if len(values) else np.nan


def nearest(times_s, true_s):
    """For each time, the index of the true one, or -1 if none is within a quarter of a beat."""
    if not len(times_s):
        return np.empty(0, int)
    apart_s = np.abs(np.subtract.outer(times_s, true_s))
    index = apart_s.argmin(axis=1)
    is_best = apart_s.argmin(axis=0)[index] == np.arange(len(times_s))
    is_near = apart_s.min(axis=1) < 0.25 * np.mean(np.diff(true_s))
    return np.where(is_best & is_near, index, -1)


def judged(case, result, ejection_factor=1.0):
    """A wrong beat is false, or off by 10 mmHg in systolic, by both half and 4 mmHg in pulse, by
    25% in ejection, or by 30% of the usual stroke volume. One that is only `pressure_valid` is
    judged on its pressures.
    """
    onsets_s, ejections_s, volumes = case.true_beats.T
    ends_s = np.append(onsets_s[1:], np.inf)
    aorta, firsts = case.signals["aortic"], np.ceil(onsets_s * case.rate_hz).astype(int)
    firsts = firsts.clip(0, len(aorta) - 1)
    longest = round(1.5 * np.median(np.diff(firsts)))
    peaks = np.array(
        [
            aorta[a : min(b, a + longest)].max(initial=0)
            for a, b in zip(firsts, [*firsts[1:], len(aorta)], strict=True)
        ]
    )
    pulses = peaks - aorta[(firsts - 1).clip(0)]

    usable = "pressure_valid" if "pressure_valid" in result.beats.columns() else "valid"
    beats = result.beats.where(result.beats[usable])
    index = nearest(beats["onset_s"], onsets_s)
    beats, false_count, index = beats.where(index >= 0), np.sum(index < 0), index[index >= 0]
    is_valid = beats["valid"]
    systolic = beats["systolic_mmhg"] - peaks[index]
    pulse = np.abs(beats["pulse_mmhg"] - pulses[index])
    ejection = beats["ejection_s"] / (ejection_factor * ejections_s[index]) - 1
    scale = volumes[index][is_valid].sum() / (beats["stroke_volume"][is_valid].sum() or 1)
    volume = (scale * beats["stroke_volume"] - volumes[index]) / volumes.mean()
    is_wrong = (np.abs(systolic) > 10) | ((pulse > 4) & (pulse > pulses[index] / 2))
    is_wrong |= is_valid & ((np.abs(ejection) > 0.25) | (np.abs(volume) > 0.3))

    margin_s = MARGIN_S * min(np.median(np.diff(onsets_s)) / 0.6, 1)
    due = np.flatnonzero((onsets_s > margin_s) & (ends_s < case.times_s[-1] - margin_s))
    bars = {
        name: beats.columns().get(name, systolic * np.nan)
        for name in ("systolic_error_mmhg", "ejection_error_s")
    }
    return Verdict(
        valid=np.isin(due, index[is_valid]).mean(),
        pressure_valid=np.isin(due, index).mean(),
        wrong=(is_wrong.sum() + false_count) / (len(onsets_s) + false_count),
        waveform_mmhg=waveform_error(case, result.trace),
        systolic_errors_mmhg=systolic[is_valid],
        systolic_bars_mmhg=bars["systolic_error_mmhg"][is_valid],
        ejection_errors=ejection[is_valid],
        ejection_bars=(bars["ejection_error_s"] / ejections_s[index] / ejection_factor)[is_valid],
        volume_errors=volume[is_valid],
    )
