"""Runs the valve network over one unbroken stretch of one set of lines."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workstation.analysis.networks import network_io as io
from workstation.analysis.networks.network import Network, shipped_weights, softmax
from workstation.analysis.networks.network_io import FRAME, Normaliser, RunningMean
from workstation.analysis.quality.means import mean_errors, mean_losses
from workstation.model.arrays import FloatArray
from workstation.model.species import Species

LONGEST_TRANSIT = 36
"""In samples. Behind a slower path, all is placed late by the rest."""
_TRANSIT_FRAMES, _RELATION_FRAMES, _MEAN_FRAMES = 150, 40, 120
_LOW_DOUBT, _MOST_LOW_DOUBT = 25.0, 0.035


class Outputs(NamedTuple):
    """In the aorta's time, with a column for each sample that was pushed."""

    early: FloatArray
    """Pressure and its error, in mmHg, for `PRESSURE_LAG` and the longest transit ago."""
    late: FloatArray
    """Openness, flow, and the errors of systolic, ejection and mean, likewise for `VALVE_LAG`."""
    relations: FloatArray
    """A row a frame, with the recent probability of each of `RELATIONS`."""


class ValveStream:
    def __init__(
        self, sites: Sequence[str], species: Species, weight_kg: float, start_count: int
    ) -> None:
        """The first push must have `start_count` samples or more."""
        seats = io.seats(sites)
        self.lines = [index for index in seats if index is not None]
        """Indices into `sites` of the lines that it reads, in the order of `push`'s columns."""
        facts = io.valve_facts(
            [None if index is None else sites[index] for index in seats],
            species.time_scale * species.analysis_rate_hz,
            weight_kg / species.weight_kg,
        )
        self._normaliser = Normaliser([index is not None for index in seats], facts, start_count)
        self._network = Network(shipped_weights("valve"), start_count)
        read = [sites[index] for index in self.lines]
        self._kept = 1 - mean_losses(read, species)
        self._errors = mean_errors(read)
        self._reach = longest_transit(sites)
        frames = start_count // FRAME
        self._means = RunningMean(_MEAN_FRAMES, frames)
        self._transit = RunningMean(_TRANSIT_FRAMES, frames)
        self._relations = RunningMean(_RELATION_FRAMES, frames)
        self._pasts: dict[str, FloatArray] = {}

    def push(self, lines_mmhg: FloatArray, *, is_padding: bool = False) -> Outputs:
        """Read whole frames. Padding brings out the answers that are still due, and has none."""
        inputs = self._normaliser(lines_mmhg)
        frames = self._network(inputs).astype(np.float64)
        if not self._pasts:  # the first answers are for a time before the start
            frames[: io.VALVE_LAG // FRAME, io.TRANSIT] = frames[io.VALVE_LAG // FRAME, io.TRANSIT]
            frames[: io.VALVE_LAG // FRAME, io.RELATION] = np.eye(len(io.RELATIONS))[0] * 5
        lift_mmhg, mean_error_mmhg = self._aortic_mean(lines_mmhg)
        known = np.array([inputs.scale_mmhg, inputs.level_mmhg + lift_mmhg])
        known = known * np.nan if is_padding else known
        transits = self._transit(frames[:, io.TRANSIT, None])[:, 0] * io.TRANSIT_UNIT
        transits = transits.clip(0, max(self._reach - 1, 0)).repeat(FRAME)
        errors = np.exp(frames[:, io.TRACE_ERROR : io.EJECTION_ERROR + 1].T).repeat(FRAME, 1)

        scale, level = self._delayed("early", known, io.PRESSURE_LAG)
        early = [frames[:, io.PRESSURE].ravel() * scale + level, errors[0] * scale]
        (scale,) = self._delayed("late", known[:1], io.VALVE_LAG)
        late = [
            np.where(np.isnan(scale), np.nan, frames[:, io.OPENNESS].ravel()),
            frames[:, io.FLOW].ravel() * scale,
            errors[1] * scale,
            errors[2],
            mean_error_mmhg,
        ]
        (older,) = self._delayed("transit", transits[None], io.VALVE_LAG - io.PRESSURE_LAG)
        return Outputs(
            self._advanced("pressure", np.array(early), transits),
            self._advanced("valve", np.array(late), np.where(np.isnan(older), transits, older)),
            self._relations(softmax(frames[:, io.RELATION])),
        )

    def _aortic_mean(self, lines_mmhg: FloatArray) -> tuple[FloatArray, FloatArray]:
        """How far the aorta's mean lies above the lines', and the standard deviation of that."""
        means = self._means(lines_mmhg.reshape(-1, FRAME, len(self.lines)).mean(axis=1))
        implied = means / self._kept
        # A long path can lose far more than usual, so its line counts for less if it reads low.
        lower = 1 - implied / np.maximum(implied.max(axis=1, keepdims=True), 1)
        extra = np.minimum(lower * _LOW_DOUBT * (1 - self._kept), _MOST_LOW_DOUBT)
        trusts = 1 / (self._errors**2 + extra**2)
        aortic = (implied * trusts).sum(axis=1) / trusts.sum(axis=1)
        error = np.hypot(aortic / np.sqrt(trusts.sum(axis=1)), implied.std(axis=1))
        return (aortic - means.mean(axis=1)).repeat(FRAME), error.repeat(FRAME)

    def _after_past(self, key: str, rows: FloatArray, count: int) -> FloatArray:
        """Each row, after the `count` samples that came before it; NaN before the start."""
        if key not in self._pasts:
            self._pasts[key] = np.full((len(rows), count), np.nan)
        whole = np.concatenate([self._pasts[key], rows], axis=1)
        self._pasts[key] = whole[:, -count:]
        return whole

    def _delayed(self, key: str, rows: FloatArray, count: int) -> FloatArray:
        return self._after_past(key, rows, count)[:, :-count]

    def _advanced(self, key: str, rows: FloatArray, transits: FloatArray) -> FloatArray:
        """Move rows from the first line's time to the aorta's."""
        if not self._reach:
            return rows
        whole = self._after_past(key, rows, self._reach)
        places = np.arange(len(transits)) + (steps := transits.astype(np.intp))
        earlier, later = whole.take(places, axis=1), whole.take(places + 1, axis=1)
        return earlier + (later - earlier) * (transits - steps)


def longest_transit(sites: Sequence[str]) -> int:
    """In samples. A line in the aorta is taken to have none."""
    return 0 if set(sites) == {"aortic"} else LONGEST_TRANSIT
