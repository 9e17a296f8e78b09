"""Measures the beats of the trace that have ended, and judges whether each can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from workstation.analysis.aorta.models import Fit
from workstation.analysis.aorta.reconstruction import Reconstruction
from workstation.analysis.beats import fading
from workstation.analysis.beats.error_bars import ErrorBars
from workstation.analysis.quality.flaws import LAST_SHARED, Flaw
from workstation.analysis.quality.line import LineQuality
from workstation.analysis.valve.reader import Valve
from workstation.dsp import beat_shape
from workstation.dsp.beat_shape import LEAD
from workstation.dsp.spans import Indices
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.results.beat import Beat
from workstation.model.results.beat_heading import NO_NOTCH
from workstation.model.results.heading import CUT, NO_NEXT_BEAT
from workstation.model.species import LONGEST_BEAT_S, Species
from workstation.model.table import Table

_SMALLEST_PULSE_MMHG = 1.0
_NEXT_OPENING = 6
"""In samples: how early the network's doubt about the next opening begins."""
_WIDEST_SHAPE_BAR_MMHG, _WIDEST_SHAPE_BAR = 13.0, 0.3
_WIDEST_EJECTION_BAR = 0.25
_OUT_OF_STEP = 0.3
_TRACE_MARGIN = 8
_SYSTOLIC_BAR = "systolic_error_mmhg"


@dataclass
class _Ejection:
    """One ejection, in samples of the network's time. The trace runs `lag` behind that."""

    opening: float
    lag: float
    closing: float = math.nan
    end: float = math.nan
    """Of its beat, on the trace."""
    has_next: bool = False

    @property
    def onset(self) -> float:
        return self.opening + self.lag


class BeatMeter:
    def __init__(
        self,
        source: Reconstruction,
        valve: Valve,
        lines: Mapping[str, LineQuality],
        species: Species,
        start_s: float,
    ) -> None:
        self._source, self._valve, self._lines = source, valve, lines
        self._species = species
        self._rate_hz = species.analysis_rate_hz
        self._start_s = start_s
        self._open: _Ejection | None = None
        self._fading = fading.Fading()
        self._watched: tuple[str, int] | None = None
        self._last_duration_s = math.nan
        self.cursor = 0
        self.flow = Tape()
        """The valve network's, on the trace's clock."""

    def advance(self, *, last: bool = False) -> Table[Beat] | None:
        """The beats that the trace now completes; at the `last` call, the unfinished one too."""
        trace_stop = self._source.trace.stop
        stop = trace_stop - math.ceil(self._lag_at(trace_stop)) - 1
        stop = trace_stop if last else max(min(stop, self._valve.settled), self.cursor)
        openings, closings = self._valve.edges(self.cursor, stop)
        edges = [(at, True) for at in openings.tolist()] + [(at, False) for at in closings.tolist()]
        self.cursor, ended = stop, []
        for at, is_opening in sorted(edges):
            if is_opening:
                following = _Ejection(at, self._lag_at(round(at)))
                ended += self._close(following.onset, has_next=True)
                self._open = following
            elif self._open and math.isnan(self._open.closing):
                self._open.closing = at
        if self._open and (last or self._is_lost(self._open)):
            ended += self._close(stop, has_next=False)
        return self._measured(ended) if ended else None

    @property
    def is_at_rest(self) -> bool:
        """Whether no verdict rests on a pulse of long ago that a lone line's lead would miss."""
        return not self._fading.is_faded and (len(self._lines) == 1 or not self._fading.is_old)

    def forget_before(self, index: int) -> None:
        self.flow.forget_before(index)

    def _lag_at(self, index: int) -> float:
        return fit.lag if (fit := self._source.fit_at(index)) else 0.0

    def _is_lost(self, ejection: _Ejection) -> bool:
        stop = min(self.cursor, self._source.trace.stop)
        waited = self._source.trace.read(round(ejection.onset), stop)
        return len(waited) > LONGEST_BEAT_S * self._rate_hz or bool(np.isnan(waited).any())

    def _close(self, end: float, *, has_next: bool) -> list[_Ejection]:
        ejection, self._open = self._open, None
        if ejection is None:
            return []
        ejection.end, ejection.has_next = end, has_next
        return [ejection]

    def _measured(self, ended: list[_Ejection]) -> Table[Beat] | None:
        rate_hz, valve = self._rate_hz, self._valve
        rows = np.array([(x.opening, x.lag, x.closing, x.end, x.has_next) for x in ended])
        firsts, stops = np.rint([rows[:, 0] + rows[:, 1], rows[:, 3]]).astype(np.intp)
        longest, origin = math.ceil(LONGEST_BEAT_S * rate_hz) + 1, int(firsts.min()) - LEAD
        limits = np.minimum(stops, firsts + longest)
        trace = self._source.trace.read(origin, max(limits.max(), firsts.max()) + _TRACE_MARGIN)
        holes = origin + np.append(np.flatnonzero(np.isnan(trace)), len(trace))
        counts = np.minimum(holes[holes.searchsorted(firsts)], limits) - firsts
        if not (is_kept := counts >= 4).any():
            return None
        openings, lags, closings, ends, has_next = rows[is_kept].T
        firsts, stops, counts = firsts[is_kept], stops[is_kept], counts[is_kept]
        starts = firsts - np.rint(lags).astype(np.intp)  # in the network's time
        is_whole = (has_next > 0) & (firsts + counts == stops)
        is_whole &= valve.are_read(starts, starts + counts - LEAD)
        for first, start, count in zip(
            *(x.tolist() for x in (firsts, starts, counts)), strict=True
        ):
            self.flow.write(first, valve.flow.read(start, start + count + 1))
        if (own := is_whole & np.isfinite(closings)).any():
            before = (starts + counts - _NEXT_OPENING)[own]
            closings[own] = valve.expected_closings(openings[own], closings[own], before)
        values = beat_shape.pressures(trace, firsts - origin, counts, rate_hz)
        values["mean_mmhg"][~is_whole] = math.nan
        values["onset_s"] = self._start_s + (openings + lags) / rate_hz
        values["ejection_s"] = (closings - openings) / rate_hz
        values["notch_s"] = values["onset_s"] + values["ejection_s"]
        values["duration_s"] = np.where(is_whole, (ends - (openings + lags)) / rate_hz, math.nan)
        values["rate_bpm"] = 60 / values["duration_s"]
        fits = [self._source.fit_at(first) for first in firsts.tolist()]
        values["confidence"] = np.array([x.record.confidence if x else math.nan for x in fits])
        bars = ErrorBars(valve, opened := np.rint(openings).astype(np.intp), opened + counts)
        values["ejection_error_s"] = bars.ejection_s(values["ejection_s"])
        if any(line.is_arterial for line in self._lines.values()):
            values[_SYSTOLIC_BAR] = bars.systolic_mmhg(values["systolic_mmhg"])
        else:  # the network knows nothing of how well a trace was made from cuffs
            reported = (x.record.values if x else {} for x in fits)
            values[_SYSTOLIC_BAR] = np.array([x.get(_SYSTOLIC_BAR, math.nan) for x in reported])
        beats = Table.of_columns(Beat, values)
        self._judge_pressures(beats, bars.shape_mmhg)
        beats["reason"][~is_whole] = np.where(counts == longest, NO_NEXT_BEAT, CUT)[
            ~is_whole
        ].tolist()
        self._judge_rest(beats, firsts, firsts + counts, fits)
        return beats

    def _judge_pressures(self, beats: Table[Beat], shape_errors_mmhg: FloatArray) -> None:
        lengths_s, pulses, reasons = beats["duration_s"], beats["pulse_mmhg"], beats["reason"]
        widest_mmhg = np.maximum(_WIDEST_SHAPE_BAR_MMHG, _WIDEST_SHAPE_BAR * pulses)
        reasons[shape_errors_mmhg > widest_mmhg] = "pulse unclear, check the line"
        reasons[pulses < _SMALLEST_PULSE_MMHG] = "no pulse"
        is_short = lengths_s < 0.8 * self._species.shortest_beat_s
        reasons[is_short | (lengths_s > LONGEST_BEAT_S)] = "impossible length"

    def _judge_rest(
        self, beats: Table[Beat], firsts: Indices, stops: Indices, fits: list[Fit | None]
    ) -> None:
        """Judge by the lines' flaws, which come first, and then what spoils only the ejection."""
        lengths_s, ejections_s, reasons = beats["duration_s"], beats["ejection_s"], beats["reason"]
        is_odd = (
            np.abs(lengths_s / np.append(self._last_duration_s, lengths_s[:-1]) - 1) > _OUT_OF_STEP
        )
        self._last_duration_s, reach = lengths_s[-1], stops.max() + self._valve.longest_transit
        is_flawed = any(line.flaw_between(firsts.min(), reach) for line in self._lines.values())
        spans = list(zip(firsts.tolist(), stops.tolist(), strict=True))
        for index, span in enumerate(spans if is_flawed else ()):
            jump = self._named(Flaw.SPIKE, *span) if is_odd[index] else ""
            reasons[index] = self._flaw_behind(*span) or jump or reasons[index]
        beats["pressure_valid"][:] = is_sound = reasons == ""
        is_clear = beats["ejection_error_s"] < _WIDEST_EJECTION_BAR * ejections_s
        reasons[is_sound & ~(is_clear & (ejections_s < lengths_s))] = NO_NOTCH
        shapes = np.array([beats[name] for name in fading.COLUMNS]).T.tolist()
        for index in np.flatnonzero(is_sound).tolist():
            fall, faded = self._fade(shapes[index], spans[index][0], fits[index])
            # With part of the body shut off, the same pressures stand for less flow.
            if reason := faded or (is_flawed and self._named(Flaw.OCCLUDED, *spans[index])):
                reasons[index], beats["pressure_valid"][index] = reason, fall < fading.DAMPED
        beats["valid"][:] = reasons == ""

    def _flaw_behind(self, start: int, stop: int) -> str:
        """A flaw that came to light in a line after this beat was made from it."""
        for name, line in self._lines.items():
            if flaw := line.flaw_in_use(start, stop + self._valve.longest_transit):
                return flaw.reason if flaw <= LAST_SHARED else f"{name}: {flaw.reason}"
        return ""

    def _named(self, flaw: Flaw, start: int, stop: int) -> str:
        """Name a line that has this flaw, in use or not: samples may have been cut out of all."""
        for name, line in self._lines.items():
            if line.flaw_between(start, stop) is flaw:
                return f"{name}: {flaw.reason}"
        return ""

    def _fade(self, shape: list[float], first: int, fit: Fit | None) -> tuple[float, str]:
        """How far a lone line's pulse has faded since its last flush, and the words for that."""
        names = [
            name for name in (fit.record.lines if fit else ()) if self._lines[name].is_arterial
        ]
        watched = (names[0], self._lines[names[0]].flushed_at(first)) if len(names) == 1 else None
        if watched != self._watched:
            self._watched, self._fading = watched, fading.Fading()
        fall = self._fading.after(shape) if watched and shape[-1] > 0 else 0.0
        return fall, f"{names[0]}: pulse has faded, flush the line" if fall else ""
