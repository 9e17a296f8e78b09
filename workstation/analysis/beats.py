"""Measures each beat of the trace when it ends, and judges whether it can be trusted."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from workstation.analysis.notch import NotchFinder
from workstation.analysis.onsets import Onset, OnsetFinder
from workstation.analysis.reconstruction import Reconstruction
from workstation.analysis.schedule import Schedule
from workstation.dsp.pulse import standardised
from workstation.dsp.smooth import gaussian, gradient, median
from workstation.model.arrays import FloatArray
from workstation.model.beat import Beat
from workstation.model.species import LONGEST_BEAT_S, Species

CUT = "cut short"
_SMALLEST_PULSE_MMHG = 2.0
_SHAPE_POINTS = np.outer([1, 0.45, 0.6, 0.8, 1.25, 1.6], np.linspace(0, 1, 30))
_SMALLEST_LIKENESS = 0.8
_ROUGHEST = 1.7


class BeatMeter:
    def __init__(
        self, source: Reconstruction, species: Species, schedule: Schedule, start_s: float
    ) -> None:
        self._source = source
        self._species = species
        self._rate_hz = species.analysis_rate_hz
        self._start_s = start_s
        self._onsets = OnsetFinder(source.trace, species, schedule)
        self._notches = NotchFinder(species)
        self._lag = schedule.beat_lag + self._onsets.lookahead
        self.delay = schedule.beat_lag + self._onsets.delay
        """A beat is measured from no more than this many samples after its end."""
        self._open: Onset | None = None
        self._recent_shapes: deque[FloatArray] = deque(maxlen=9)
        self._recent_roughness: deque[tuple[float, float]] = deque(maxlen=25)
        self._last_length = math.inf

    @property
    def cursor(self) -> int:
        return self._onsets.cursor

    def advance(self, *, last: bool = False) -> list[Beat]:
        """The beats that the trace now completes; at the `last` call, the unfinished one too."""
        stop = self._source.trace.stop - (0 if last else self._lag)
        beats = []
        while self.cursor < stop:
            fit = self._source.fit_at(self.cursor)
            for onset in self._onsets.advance(stop, fit.beat_s if fit else 0.0):
                beats += [] if onset.is_correction else self._close(onset.at, is_onset=True)
                self._open = onset
            if self._open and self._is_lost(self._open):
                beats += self._close(self.cursor, is_onset=False)
        return beats + (self._close(stop, is_onset=False) if last else [])

    def _is_lost(self, onset: Onset) -> bool:
        waited = self._source.trace.read(round(onset.at), self.cursor)
        longest = LONGEST_BEAT_S * self._rate_hz + self._onsets.delay
        return len(waited) > longest or bool(np.isnan(waited).any())

    def _close(self, end: float, *, is_onset: bool) -> list[Beat]:
        onset, self._open = self._open, None
        if onset is None:
            return []
        first = round(onset.at)
        pressure = self._source.trace.read(first, max(round(end), first + 1))
        has_gap = math.isnan(total := pressure.sum())
        whole = is_onset and not has_gap
        pressure = pressure[: np.isnan(pressure).argmax()] if has_gap else pressure
        if len(pressure) < 4:
            return []
        duration_s = (end - onset.at) / self._rate_hz if whole else math.nan
        beat = self._measure(onset, pressure, duration_s, float(total) / len(pressure))
        self._last_length = len(pressure) if whole else math.inf
        reason = self._source.flaw_behind(first, first + len(pressure))
        if whole:
            reason = reason or self._objection(beat, pressure)
        elif len(pressure) > LONGEST_BEAT_S * self._rate_hz:
            reason = reason or "no next beat"
        return [beat if whole and not reason else replace(beat, valid=False, reason=reason or CUT)]

    def _measure(
        self, onset: Onset, pressure: FloatArray, duration_s: float, mean_mmhg: float
    ) -> Beat:
        usual_s = self._onsets.beat_samples / self._rate_hz
        notch_s = self._start_s + round(onset.at) / self._rate_hz
        notch_s += self._notches.ejection_s(
            pressure, usual_s, self._last_length / self._onsets.beat_samples
        )
        onset_s = self._start_s + onset.at / self._rate_hz
        systolic = float(pressure.max())
        upstroke = pressure[: int(pressure.argmax()) + 2]
        fit = self._source.fit_at(round(onset.at))
        return Beat(
            confidence=fit.record.confidence if fit else math.nan,
            valid=True,
            duration_s=duration_s,
            rate_bpm=60 / duration_s,
            mean_mmhg=mean_mmhg if duration_s > 0 else math.nan,
            onset_s=onset_s,
            notch_s=notch_s,
            ejection_s=notch_s - onset_s,
            systolic_mmhg=systolic,
            diastolic_mmhg=onset.trough_mmhg,
            pulse_mmhg=systolic - onset.trough_mmhg,
            dpdt_max_mmhg_s=float(gradient(upstroke).max()) * self._rate_hz,
        )

    def _objection(self, beat: Beat, pressure: FloatArray) -> str:
        if not 0.8 * self._species.shortest_beat_s <= beat.duration_s <= LONGEST_BEAT_S:
            return "impossible length"
        if beat.pulse_mmhg < _SMALLEST_PULSE_MMHG:
            return "no pulse"
        smooth = gaussian(pressure, 0.008 * self._species.time_scale * self._rate_hz)
        is_rough, is_unlike = self._is_rough(smooth, beat.pulse_mmhg), self._is_unlike(smooth)
        if is_rough or is_unlike:
            return "disturbed" if is_rough else "unlike its neighbours"
        return "no notch" if math.isnan(beat.notch_s) else ""

    def _is_rough(self, smooth: FloatArray, pulse_mmhg: float) -> bool:
        """A knock on the line adds bends; an early, weak, strong or long beat does not."""
        bends = float(np.abs(smooth[2:] - 2 * smooth[1:-1] + smooth[:-2]).sum())
        self._recent_roughness.append((bends, pulse_mmhg))
        usual_bends, usual_mmhg = map(median, zip(*self._recent_roughness, strict=True))
        allowance = max(1, pulse_mmhg / usual_mmhg, len(smooth) / self._onsets.beat_samples)
        return bool(bends > _ROUGHEST * allowance * usual_bends)

    def _is_unlike(self, smooth: FloatArray) -> bool:
        """Compares systole alone, which keeps its shape, if not its length, in any rhythm."""
        span = self._species.typical_ejection_s(self._onsets.beat_samples / self._rate_hz)
        shapes = standardised(
            np.interp(_SHAPE_POINTS * span * self._rate_hz, np.arange(len(smooth)), smooth)
        )
        self._recent_shapes.append(shapes[0])
        ranked = np.sort(self._recent_shapes, axis=0)
        usual = standardised(ranked[len(ranked) // 2] + ranked[(len(ranked) - 1) // 2])
        return float((shapes @ usual).max()) < _SMALLEST_LIKENESS
