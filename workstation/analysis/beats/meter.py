"""Measures each beat of the trace when it ends, and judges whether it can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from workstation.analysis.aorta.reconstruction import Reconstruction
from workstation.analysis.beats import fading
from workstation.analysis.beats.error_bars import (
    ejection_error_s,
    shape_error_mmhg,
    systolic_error_mmhg,
)
from workstation.analysis.quality.flaws import LAST_SHARED, Flaw
from workstation.analysis.quality.line import LineQuality
from workstation.analysis.valve.reader import Valve
from workstation.dsp import beat_shape
from workstation.dsp.beat_shape import LEAD
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.beat import Beat
from workstation.model.species import LONGEST_BEAT_S, Species

CUT = "cut short"
_SMALLEST_PULSE_MMHG = 1.0
_NEXT_OPENING = 6
"""In samples: how early the network's doubt about the next opening begins."""
_WIDEST_SHAPE_BAR_MMHG, _WIDEST_SHAPE_BAR = 13.0, 0.3
_WIDEST_EJECTION_BAR = 0.25
_OUT_OF_STEP = 0.3


@dataclass
class _Ejection:
    """One ejection, in samples of the network's time. The trace runs `lag` behind that."""

    opening: float
    lag: float
    closing: float = math.nan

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

    def advance(self, *, last: bool = False) -> list[Beat]:
        """The beats that the trace now completes; at the `last` call, the unfinished one too."""
        trace_stop = self._source.trace.stop
        stop = trace_stop - math.ceil(self._lag_at(trace_stop)) - 1
        stop = trace_stop if last else max(min(stop, self._valve.settled), self.cursor)
        openings, closings = self._valve.edges(self.cursor, stop)
        edges = [(at, True) for at in openings.tolist()] + [(at, False) for at in closings.tolist()]
        self.cursor, beats = stop, []
        for at, is_opening in sorted(edges):
            if is_opening:
                following = _Ejection(at, self._lag_at(round(at)))
                beats += self._close(following.onset, is_onset=True)
                self._open = following
            elif self._open and math.isnan(self._open.closing):
                self._open.closing = at
        if self._open and (last or self._is_lost(self._open)):
            beats += self._close(stop, is_onset=False)
        return beats

    def forget_before(self, index: int) -> None:
        self.flow.forget_before(index)

    def _lag_at(self, index: int) -> float:
        return fit.lag if (fit := self._source.fit_at(index)) else 0.0

    def _is_lost(self, ejection: _Ejection) -> bool:
        stop = min(self.cursor, self._source.trace.stop)
        waited = self._source.trace.read(round(ejection.onset), stop)
        return len(waited) > LONGEST_BEAT_S * self._rate_hz or bool(np.isnan(waited).any())

    def _close(self, end: float, *, is_onset: bool) -> list[Beat]:
        ejection, self._open = self._open, None
        if ejection is None:
            return []
        first, lag = round(ejection.onset), round(ejection.lag)
        longest = math.ceil(LONGEST_BEAT_S * self._rate_hz) + 1
        samples = self._source.trace.read(first - LEAD, min(round(end), first + longest))
        count = int(np.append(np.isnan(samples[LEAD:]), True).argmax())
        if count < 4:
            return []
        is_whole = is_onset and first + count == round(end)
        is_whole = is_whole and self._valve.is_read(first - lag, first + count - lag - LEAD)
        self.flow.write(first, self._valve.flow.read(first - lag, first + count - lag + 1))
        duration_s = (end - ejection.onset) / self._rate_hz if is_whole else math.nan
        if is_whole and math.isfinite(ejection.closing):
            stop = first + count - lag - _NEXT_OPENING
            ejection.closing = self._valve.expected_closing(
                ejection.opening, ejection.closing, stop
            )
        beat = self._measure(ejection, samples[: LEAD + count], duration_s)
        reason = self._flaw_behind(first, first + count)
        if abs(duration_s / self._last_duration_s - 1) > _OUT_OF_STEP:
            reason = reason or self._jump(first, first + count)
        self._last_duration_s = duration_s
        if not is_whole:
            reason = reason or ("no next beat" if count == longest else CUT)
        if reason := reason or self._against_pressures(beat, first - lag, count):
            return [replace(beat, reason=reason)]
        fall, faded = self._fade(beat, first)
        reason = faded or self._occlusion(first, first + count) or _against_ejection(beat)
        return [replace(beat, pressure_valid=fall < fading.DAMPED, valid=not reason, reason=reason)]

    def _measure(self, ejection: _Ejection, samples: FloatArray, duration_s: float) -> Beat:
        values = beat_shape.pressures(samples, self._rate_hz)
        if math.isnan(duration_s):
            values["mean_mmhg"] = math.nan
        onset_s = self._start_s + ejection.onset / self._rate_hz
        ejection_s = (ejection.closing - ejection.opening) / self._rate_hz
        span = round(ejection.opening), round(ejection.opening) + len(samples) - LEAD
        fit = self._source.fit_at(round(ejection.onset))
        # The network knows nothing of how well a trace was made from cuffs.
        has_lines = any(line.is_arterial for line in self._lines.values())
        bar_mmhg = systolic_error_mmhg(self._valve, *span, values["systolic_mmhg"])
        return Beat(
            onset_s=onset_s,
            notch_s=onset_s + ejection_s,
            duration_s=duration_s,
            ejection_s=ejection_s,
            rate_bpm=60 / duration_s,
            confidence=fit.record.confidence if fit else math.nan,
            systolic_error_mmhg=bar_mmhg if has_lines else math.nan,
            ejection_error_s=ejection_error_s(self._valve, *span, ejection_s),
            **values,
        )

    def _flaw_behind(self, start: int, stop: int) -> str:
        """A flaw that came to light in a line after this beat was made from it."""
        for name, line in self._lines.items():
            if flaw := line.flaw_in_use(start, stop + self._valve.longest_transit):
                return flaw.reason if flaw <= LAST_SHARED else f"{name}: {flaw.reason}"
        return ""

    def _jump(self, start: int, stop: int) -> str:
        """Name a line that jumps, in use or not: samples may have been cut out of them all."""
        for name, line in self._lines.items():
            if line.flaw_between(start, stop) is Flaw.SPIKE:
                return f"{name}: {Flaw.SPIKE.reason}"
        return ""

    def _fade(self, beat: Beat, first: int) -> tuple[float, str]:
        """How far a lone line's pulse has faded since its last flush, and the words for that."""
        fit = self._source.fit_at(first)
        names = [
            name for name in (fit.record.lines if fit else ()) if self._lines[name].is_arterial
        ]
        watched = (names[0], self._lines[names[0]].flushed_at(first)) if len(names) == 1 else None
        if watched != self._watched:
            self._watched, self._fading = watched, fading.Fading()
        fall = self._fading.after(beat) if watched and beat.ejection_s > 0 else 0.0
        return fall, f"{names[0]}: pulse has faded, flush the line" if fall else ""

    def _occlusion(self, start: int, stop: int) -> str:
        """Name a line that lies below an occlusion, if one does.

        With part of the body shut off, the same pressures stand for less flow.
        """
        for name, line in self._lines.items():
            if line.flaw_between(start, stop) is Flaw.OCCLUDED:
                return f"{name}: {Flaw.OCCLUDED.reason}"
        return ""

    def _against_pressures(self, beat: Beat, start: int, count: int) -> str:
        if not 0.8 * self._species.shortest_beat_s <= beat.duration_s <= LONGEST_BEAT_S:
            return "impossible length"
        if beat.pulse_mmhg < _SMALLEST_PULSE_MMHG:
            return "no pulse"
        widest_mmhg = max(_WIDEST_SHAPE_BAR_MMHG, _WIDEST_SHAPE_BAR * beat.pulse_mmhg)
        if shape_error_mmhg(self._valve, start, start + count) > widest_mmhg:
            return "pulse unclear, check the line"
        return ""


def _against_ejection(beat: Beat) -> str:
    is_clear = beat.ejection_error_s < _WIDEST_EJECTION_BAR * beat.ejection_s
    return "" if is_clear and beat.ejection_s < beat.duration_s else "end of ejection unclear"
