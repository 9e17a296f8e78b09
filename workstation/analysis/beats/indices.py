"""What is derived from a valid beat and its neighbours. `Beat` holds each definition."""

import numpy as np

from workstation.dsp.beat_shape import waves
from workstation.dsp.spans import Indices as Places
from workstation.dsp.spans import Spans, rows_from, sums_between
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.results.beat import Beat
from workstation.model.species import Species
from workstation.model.table import Table

_POOLED_BEATS = 10
_SMALLEST_FALL = 0.3  # of the pulse: less, and diastole is a reflected wave and not a decay
_IRREGULAR = 0.15
_VARIED = ("onset_s", "duration_s", "pulse_mmhg", "stroke_volume_au")


class Indices:
    """Beats are pooled only within a run, which is numbered by the invalid beats before it."""

    def __init__(self, trace: Tape, species: Species, start_s: float) -> None:
        self._trace = trace
        self._rate_hz = species.analysis_rate_hz
        self._start_s = start_s
        self._breath_s = max(7.0 * species.time_scale, 2.5)
        self._run = 0
        self._decays, self._earlier = np.empty((4, 0)), np.empty((1 + len(_VARIED), 0))
        """A column for each recent beat, with its run first."""

    def add_to(self, beats: Table[Beat]) -> None:
        runs, is_valid = self._run + np.cumsum(~beats["valid"]), beats["valid"]
        self._run, runs = runs[-1], runs[is_valid]
        if not len(runs):
            return
        onsets_s, durations_s, pulses, _ = varied = [beats[name][is_valid] for name in _VARIED]
        firsts = np.rint((onsets_s - self._start_s) * self._rate_hz).astype(np.intp)
        counts = (durations_s * self._rate_hz).astype(np.intp)
        notches = np.rint(beats["ejection_s"][is_valid] * self._rate_hz).astype(np.intp)
        trace = self._trace.read(origin := firsts.min(), (firsts + counts).max())
        found = waves(trace, firsts := firsts - origin, counts, notches, pulses)
        found["time_constant_s"] = self._time_constants_s(
            trace, firsts + notches, firsts + counts, runs, pulses
        )
        found["ppv_percent"], found["svv_percent"] = self._variations(np.array([runs, *varied]))
        for name, values in found.items():
            beats[name][is_valid] = values

    def _time_constants_s(
        self, trace: FloatArray, starts: Places, stops: Places, runs: Places, pulses: FloatArray
    ) -> FloatArray:
        found = np.full(len(starts), np.nan)
        if not (own := stops - starts >= 4).any():
            return found
        spans = Spans(starts[own], stops[own], len(trace))
        falls = -spans.slope(np.arange(len(trace), dtype=np.float64), trace) * spans.counts
        areas = spans.mean(trace) * spans.counts / self._rate_hz
        decays = np.hstack([self._decays, [runs[own], areas, falls, pulses[own]]])
        ends = np.arange(self._decays.shape[1], decays.shape[1]) + 1
        firsts = np.maximum(ends - _POOLED_BEATS, decays[0].searchsorted(runs[own]))
        area, fall, pulse = (sums_between(row, firsts, ends) for row in decays[1:])
        found[own] = area / np.where(fall > _SMALLEST_FALL * pulse, fall, np.nan)
        self._decays = decays[:, -_POOLED_BEATS:]
        return found

    def _variations(self, new: FloatArray) -> FloatArray:
        """Two rows: of pulse pressure, and of stroke volume."""
        runs, onsets_s, lengths_s, *varied = beats = np.hstack([self._earlier, new])
        lasts = np.arange(self._earlier.shape[1], len(runs))
        firsts = onsets_s.searchsorted(new[1] - self._breath_s, "right") - 1
        self._earlier, found = beats[:, max(firsts[-1], 0) :], np.full((2, len(lasts)), np.nan)
        if (own := (firsts >= 0) & (runs[firsts] == new[0])).any():
            windows = firsts[own], (lasts - firsts + 1)[own]
            is_even = _swings(rows_from(lengths_s, *windows)) < _IRREGULAR
            for row, values in zip(found, varied, strict=True):
                row[own] = np.where(is_even, _variations_percent(values, *windows), np.nan)
        return found


def _swings(rows: FloatArray) -> FloatArray:
    high, low = rows.max(axis=1), rows.min(axis=1)
    return np.asarray((high - low) / (high + low))


def _variations_percent(values: FloatArray, firsts: Places, counts: Places) -> FloatArray:
    rows, places = rows_from(values, firsts, counts), np.arange(counts.max())
    centred = np.minimum(places, counts[:, None] - 1) - (counts[:, None] - 1) / 2
    inside = centred * (places < counts[:, None])
    slopes = np.vecdot(inside, rows) / np.vecdot(inside, inside)
    # Part of a breath looks like a trend too, and removing that one would widen the swing.
    return 200 * np.minimum(_swings(rows), _swings(rows - slopes[:, None] * centred))
