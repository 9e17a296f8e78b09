"""Which model to use at each moment: identified afresh, remembered, or from fewer lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workstation.analysis import guard
from workstation.analysis.quality import LineQuality
from workstation.analysis.schedule import Schedule
from workstation.dsp.pulse import find_rhythm
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.results import ModelRecord
from workstation.model.species import LONGEST_BEAT_S, Species
from workstation.plugin_api import AorticEstimator, CannotEstimate, Line, Window

LEARNING = "learning from the signal"
_UNCHANGED = 0.015
"""Of mean pressure; twice this of the swing and the rate, which breathing moves more."""
_REMEMBER_S = 60.0
"""After a fault, a line goes back into use at once with a model up to this old."""


@dataclass(frozen=True, eq=False)
class Fit:
    model: Any
    lines: tuple[int, ...]
    beat_s: float
    made_at: int
    record: ModelRecord
    state: FloatArray


class Models:
    """The only caller of an aortic estimator."""

    def __init__(
        self,
        estimator: AorticEstimator[Any],
        channels: Sequence[Channel],
        lines: Sequence[LineQuality],
        species: Species,
        schedule: Schedule,
        start_s: float,
    ) -> None:
        self._estimator = estimator
        self._channels = channels
        self._lines = lines
        self._species = species
        self._schedule = schedule
        self._start_s = start_s
        self._rate_hz = species.analysis_rate_hz
        self._remembered: dict[tuple[int, ...], Fit] = {}
        self._shortest = schedule.shortest_window
        self.pulseless: set[int] = set()
        """The lines that looked clean at the last choice, but had no pulse."""

    def choose(self, usable: tuple[int, ...], at: int) -> Fit:
        """The model for as many of the `usable` lines as can have one, or `CannotEstimate`."""
        spans = {index: self._clean_span(index, at) for index in usable}
        beats_s = {
            index: self._beat_s(index, span, at)
            for index, span in spans.items()
            if span[1] - span[0] >= self._shortest and self._lines[index].is_arterial
        }
        self.pulseless = {index for index, beat_s in beats_s.items() if beat_s is None}
        known_s = [beat_s for beat_s in beats_s.values() if beat_s is not None]
        longest_first = sorted(set(usable) - self.pulseless, key=lambda i: -np.ptp(spans[i]))
        refusal = CannotEstimate(self._no_pulse(spans) if self.pulseless else LEARNING)
        while self.suffices(lines := tuple(sorted(longest_first))):
            span = max(spans[i][0] for i in lines), min(spans[i][1] for i in lines)
            try:
                if fit := self._fit(lines, span, at, known_s):
                    return fit
            except CannotEstimate as declined:
                refusal = declined
            longest_first.pop()
        raise refusal

    def suffices(self, lines: tuple[int, ...]) -> bool:
        sites = {self._channels[index].site for index in lines}
        enough = len(lines) >= max(self._estimator.min_lines, 1)
        return enough and sites.issuperset(self._estimator.needs_sites)

    def reconstruct(self, fit: Fit, start: int, stop: int) -> FloatArray:
        """Aortic pressure from `start` to `stop`; the lines must be clean over the margins too."""
        before, after = self._schedule.lookback, self._schedule.lookahead
        window = self._window(fit.lines, start - before, stop + after, fit.beat_s)
        with guard.blamed_on(self._estimator.name):
            result = self._estimator.reconstruct(window, fit.model)
            return guard.as_numbers(result, before + stop - start + after)[before:][: stop - start]

    def _fit(
        self, lines: tuple[int, ...], span: tuple[int, int], at: int, beats_s: list[float]
    ) -> Fit | None:
        known = self._remembered.get(lines)
        age = at - known.made_at if known else math.inf
        if age >= self._schedule.refresh and span[1] - span[0] >= self._shortest:
            start, stop = self._placed(span, self._schedule.window, at)
            # A strong dicrotic wave can double one line's count; it never halves it.
            beat_s = max(beats_s, default=self._species.resting_beat_s)
            if known and age < self._schedule.longest_use and beats_s:
                changes = np.abs(self._state(lines, start, stop, beat_s) / known.state - 1)
                if changes.max() < _UNCHANGED:
                    return known
            self._remembered.pop(lines, None)
            self._remembered[lines] = self._identify(lines, start, stop, at, beat_s)
            return self._remembered[lines]
        return known if age < _REMEMBER_S * self._rate_hz else None

    def _identify(
        self, lines: tuple[int, ...], start: int, stop: int, at: int, beat_s: float
    ) -> Fit:
        self._shortest = max(self._schedule.shortest_window, round(3.5 * beat_s * self._rate_hz))
        for line in self._lines:
            line.expect_beats_of(beat_s)
        with guard.blamed_on(self._estimator.name):
            at_s = self._start_s + at / self._rate_hz
            window = replace(self._window(lines, start, stop, beat_s), at_s=at_s)
            report = self._estimator.report(model := self._estimator.identify(window))
            beat_s = guard.checked_duration(report.beat_s or beat_s, "beat_s", 60)
            confidence = math.nan if report.confidence is None else report.confidence
            record = ModelRecord(
                time_s=at_s,
                method=str(report.method or self._estimator.name),
                lines=tuple(self._channels[index].name for index in lines),
                confidence=float(np.clip(confidence, 0, 1)),
                warning=str(report.warning),
                values={str(key): float(value) for key, value in report.values.items()},
                curves={str(key): guard.as_curve(row) for key, row in report.curves.items()},
            )
        fit = Fit(model, lines, beat_s, at, record, self._state(lines, start, stop, beat_s))
        last = stop - self._schedule.lookahead
        first = max(start + self._schedule.lookback, last - self._shortest)
        if last - first < beat_s * self._rate_hz:
            raise CannotEstimate(LEARNING)
        trial = self.reconstruct(fit, first, last)
        if arterial := tuple(index for index in lines if self._lines[index].is_arterial):
            guard.require_plausible(trial, self._window(arterial, first, last, beat_s))
        return fit

    def _state(self, lines: tuple[int, ...], start: int, stop: int, beat_s: float) -> FloatArray:
        """Each line's level and swing, and the rate: what would change the model if it changed."""
        samples = np.array([self._lines[index].samples.read(start, stop) for index in lines])
        levels = samples @ (taper := np.hanning(stop - start)) / taper.sum()
        swings = (samples - levels[:, None]) ** 2 @ taper / taper.sum()
        return np.hstack([levels, swings**0.25, beat_s**0.5])

    def _window(self, lines: tuple[int, ...], start: int, stop: int, beat_s: float) -> Window:
        return Window(
            lines=tuple(
                Line(
                    name=self._channels[index].name,
                    site=self._channels[index].site,
                    samples=self._lines[index].samples.read(start, stop),
                    recorded_hz=self._channels[index].rate_hz,
                )
                for index in lines
            ),
            rate_hz=self._rate_hz,
            species=self._species,
            beat_s=beat_s,
            start_s=self._start_s + start / self._rate_hz,
        )

    def _clean_span(self, index: int, at: int) -> tuple[int, int]:
        """The clean stretch around `at`, as far as this schedule may look."""
        schedule = self._schedule
        reach = max(schedule.window, schedule.rhythm_window)
        start, stop = at - reach, at + (schedule.lookahead if schedule.live else schedule.window)
        bad = start + np.flatnonzero(self._lines[index].bad(start, stop))
        return int(bad[bad < at].max(initial=start - 1)) + 1, int(bad[bad >= at].min(initial=stop))

    def _placed(self, span: tuple[int, int], length: int, at: int) -> tuple[int, int]:
        """Up to `length` of `span`: centred where the fade will end, or as near as it fits."""
        stop = min(max(at + self._schedule.fade + length // 2, span[0] + length), span[1])
        return max(stop - length, span[0]), stop

    def _beat_s(self, index: int, span: tuple[int, int], at: int) -> float | None:
        """From the nearest signal if that has a rhythm; slow beats need a longer look."""
        for length in (self._shortest, self._schedule.rhythm_window):
            rhythm = find_rhythm(
                self._lines[index].samples.read(*self._placed(span, length, at)),
                self._rate_hz,
                time_scale=self._species.time_scale,
                shortest_beat_s=self._species.shortest_beat_s,
            )
            if rhythm and rhythm.beat_samples / self._rate_hz <= LONGEST_BEAT_S:
                return rhythm.beat_samples / self._rate_hz
        return None

    def _no_pulse(self, spans: dict[int, tuple[int, int]]) -> str:
        if any(np.ptp(spans[index]) < self._schedule.rhythm_window for index in self.pulseless):
            return LEARNING
        names = ", ".join(self._channels[index].name for index in sorted(self.pulseless))
        return f"{names}: no regular pulse for a {self._species.name}"
