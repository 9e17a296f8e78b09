"""How well an estimate agrees with a reference, scored the way the literature does."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from workstation.analysis.scoring.outcome import Outcome
from workstation.model.arrays import FloatArray
from workstation.model.results.beat import Beat
from workstation.model.species import Species
from workstation.model.table import Table

Pairs = tuple[FloatArray, FloatArray]
"""Estimates, and the reference's values for them."""


@dataclass(frozen=True)
class Errors:
    """The statistics of estimate less reference. All are NaN with fewer than three pairs."""

    count: int = 0
    rmse: float = math.nan
    bias: float = math.nan
    low: float = math.nan
    high: float = math.nan
    """With `low`, Bland and Altman's limits: the bias ± 1.96 standard deviations."""
    r2: float = math.nan

    @classmethod
    def of(cls, estimate: FloatArray, reference: FloatArray, *, percent: bool = False) -> Self:
        """Compare two rows. With `percent`, the estimate is scaled to the reference's mean."""
        known = np.isfinite(estimate) & np.isfinite(reference)
        estimate, reference = estimate[known], reference[known]
        if len(estimate) < 3:
            return cls(len(estimate))
        error = estimate - reference
        if percent:
            error = 100 * (estimate * reference.mean() / estimate.mean() / reference - 1)
        bias, reach = float(error.mean()), 1.96 * float(error.std(ddof=1))
        varies = np.ptp(estimate) > 0 and np.ptp(reference) > 0
        r2 = float(np.corrcoef(estimate, reference)[0, 1]) ** 2 if varies else math.nan
        return cls(len(error), math.sqrt(np.mean(error**2)), bias, bias - reach, bias + reach, r2)


@dataclass(frozen=True, kw_only=True)
class Reference:
    aorta: Outcome | None = None
    flow: Table[Beat] | None = None
    """Where there is one, it and not the aorta's notch times the beats."""

    @property
    def beats(self) -> Table[Beat]:
        return (
            self.flow if self.flow is not None else self.aorta.beats if self.aorta else Table(Beat)
        )


@dataclass(frozen=True, kw_only=True)
class Agreement:
    waveform_mmhg: Errors
    systolic_mmhg: Errors
    pulse_mmhg: Errors
    ejection_ms: Errors
    stroke_volume_percent: Errors
    time_covered: float
    """The share of the reference's time that has an estimate."""
    beats_covered: float
    """The share of the reference's beats that have a valid one."""
    beats_false: float
    """The share of valid beats that the reference does not have."""


def compare(
    estimate: Outcome, reference: Reference, species: Species, *, is_raw: bool = False
) -> Agreement:
    """A raw line's beats come late by its transit time, which is forgiven."""
    valid, true, aorta = (
        estimate.beats.where(estimate.beats["valid"]),
        reference.beats,
        reference.aorta,
    )
    lag_s = _lag_s(valid["onset_s"], true["onset_s"]) if is_raw else 0.0
    onsets_s, found = valid["onset_s"] - lag_s, pairs(estimate, reference, species, lag_s)
    judged = (
        estimate.pressure_on(aorta)[np.isfinite(aorta.pressure_mmhg)]
        if aorta
        else estimate.pressure_mmhg
    )
    ours, theirs = match_beats(onsets_s, true["onset_s"])
    is_found = np.isin(np.arange(len(true)), theirs)
    is_false = ~np.isin(np.arange(len(valid)), ours)
    return Agreement(
        **{
            name: Errors.of(*pair, percent=name.endswith("percent")) for name, pair in found.items()
        },
        time_covered=_share(np.isfinite(judged)),
        beats_covered=_share(is_found[true["valid"]]),
        beats_false=_share(is_false[~is_false | _lies_within(onsets_s, true)]),
    )


def pairs(
    estimate: Outcome, reference: Reference, species: Species, lag_s: float = 0.0
) -> dict[str, Pairs]:
    """Pair the estimate's values with the reference's, for each of `Agreement`'s errors."""
    valid, aorta = estimate.beats.where(estimate.beats["valid"]), reference.aorta
    pressures = aorta.beats if aorta else Table(Beat)

    def paired(name: str, others: Table[Beat]) -> FloatArray:
        ours, theirs = match_beats(valid["onset_s"] - lag_s, others["onset_s"])
        return np.array(
            [valid[name][ours], np.where(others["valid"], others[name], np.nan)[theirs]]
        )

    waveform = np.empty((2, 0))
    if aorta:
        truth = aorta.pressure_mmhg
        waveform = np.array(
            [aligned(estimate.pressure_on(aorta), truth, aorta.rate_hz, species), truth]
        )
    found = {
        "waveform_mmhg": waveform,
        "systolic_mmhg": paired("systolic_mmhg", pressures),
        "pulse_mmhg": paired("pulse_mmhg", pressures),
        "ejection_ms": 1000 * paired("ejection_s", reference.beats),
        "stroke_volume_percent": paired("stroke_volume", reference.beats),
    }
    known = {name: both[:, np.isfinite(both).all(axis=0)] for name, both in found.items()}
    return {name: (ours, theirs) for name, (ours, theirs) in known.items()}


def aligned(
    estimate: FloatArray, reference: FloatArray, rate_hz: float, species: Species
) -> FloatArray:
    """Shift `estimate` in time onto `reference`, once for each 20 s (5 s for rodents)."""
    length = round((20 if species.time_scale > 0.3 else 5) * rate_hz)
    reach = round(0.25 * species.time_scale * rate_hz)
    padded = np.pad(estimate, reach, constant_values=np.nan)
    result = np.full(len(reference), np.nan)
    for start in range(0, len(reference), length):
        truth = reference[start : start + length]
        shifted = np.lib.stride_tricks.sliding_window_view(
            padded[start : start + len(truth) + 2 * reach], len(truth)
        )
        errors = (shifted - truth) ** 2
        counts = np.isfinite(errors).sum(axis=1)
        if counts.any():
            # A shift may not win by pushing most of a short stretch out of sight.
            squares = np.nansum(errors, axis=1) / np.maximum(counts, 1)
            best = np.where(counts >= counts.max() / 2, squares, np.inf).argmin()
            result[start : start + length] = shifted[best]
    return result


def match_beats(
    onsets_s: FloatArray, true_onsets_s: FloatArray
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Indices of the pairs whose onsets lie within a quarter of a beat; no beat is in two."""
    if len(true_onsets_s) < 2:
        return np.empty(0, np.intp), np.empty(0, np.intp)
    after = np.clip(np.searchsorted(true_onsets_s, onsets_s), 1, len(true_onsets_s) - 1)
    before_s, after_s = true_onsets_s[after - 1], true_onsets_s[after]
    nearest = np.where(onsets_s - before_s <= after_s - onsets_s, after - 1, after)
    close = np.abs(onsets_s - true_onsets_s[nearest]) <= 0.25 * np.median(np.diff(true_onsets_s))
    truths, firsts = np.unique(nearest[close], return_index=True)
    return np.flatnonzero(close)[firsts], truths


def _lag_s(onsets_s: FloatArray, true_onsets_s: FloatArray) -> float:
    if not len(onsets_s) or len(true_onsets_s) < 2:
        return 0.0
    early_s = 0.1 * np.median(np.diff(true_onsets_s))
    earlier = np.maximum(np.searchsorted(true_onsets_s, onsets_s + early_s) - 1, 0)
    return float(np.median(onsets_s - true_onsets_s[earlier]))


def _lies_within(times_s: FloatArray, beats: Table[Beat]) -> NDArray[np.bool_]:
    """Whether each time lies in a valid reference beat, outside which none is called false."""
    if not len(beats):
        return np.zeros(len(times_s), np.bool_)
    index = np.searchsorted(beats["onset_s"], times_s) - 1
    ends_s = beats["onset_s"] + beats["duration_s"]
    return np.asarray((index >= 0) & beats["valid"][index] & (times_s < ends_s[index]))


def _share(marks: NDArray[np.bool_]) -> float:
    return float(marks.mean()) if len(marks) else math.nan
