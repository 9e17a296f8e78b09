"""Which model to use at each moment: identified afresh, remembered, or from fewer lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workstation.analysis import guard
from workstation.analysis.networks.network_io import SHORTEST_START
from workstation.analysis.quality.line import LineQuality
from workstation.analysis.schedule import Schedule
from workstation.analysis.valve.reader import Valve
from workstation.dsp.alignment import lag_behind
from workstation.dsp.smooth import median
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.results.analysis import ModelRecord
from workstation.model.species import LONGEST_BEAT_S, Species
from workstation.plugin_api import AorticEstimator, CannotEstimate, Line, Window

LEARNING = "learning from the signal"
_UNCHANGED = 0.04
"""Of mean pressure; twice this of the swing and the rate, which breathing moves more."""
_REMEMBER_S = 60.0
"""After a fault, a line goes back into use at once with a model up to this old."""
MOST_EARLY = 8
"""Live, beats follow a trace that runs up to this many samples ahead of the valve network's."""


@dataclass(frozen=True, eq=False)
class Fit:
    model: Any
    lines: tuple[int, ...]
    beat_s: float
    made_at: int
    record: ModelRecord
    state: FloatArray
    lag: float = 0.0
    """How many samples its trace runs behind the valve network's."""


class Models:
    """The only caller of an aortic estimator."""

    def __init__(
        self,
        estimator: AorticEstimator[Any],
        channels: Sequence[Channel],
        lines: Sequence[LineQuality],
        valve: Valve | None,
        species: Species,
        weight_kg: float,
        schedule: Schedule,
        start_s: float,
    ) -> None:
        self._estimator = estimator
        self._channels = channels
        self._lines = lines
        self._valve = valve
        self._species, self._weight_kg = species, weight_kg
        self._schedule = schedule
        self._start_s = start_s
        self._rate_hz = species.analysis_rate_hz
        self._remembered: dict[tuple[int, ...], Fit] = {}
        # A measured aorta, like the network's own trace, has nothing to learn from more beats.
        is_prompt = schedule.reading_lag or (valve and not valve.longest_transit)
        self._shortest = SHORTEST_START if is_prompt else schedule.shortest_window
        self._fewest_openings = 2 if is_prompt else 4 if schedule.live else 3
        self.pulseless: tuple[int, ...] = ()
        """The lines that looked clean at the last choice, but had no beats."""

    def choose(self, usable: tuple[int, ...], at: int) -> Fit:
        """The model for as many of the `usable` lines as can have one, or `CannotEstimate`."""
        spans = {index: self._clean_span(index, at) for index in usable}
        longest_first = sorted(usable, key=lambda i: -np.ptp(spans[i]))
        refusal, self.pulseless = CannotEstimate(LEARNING), ()
        while self.suffices(lines := tuple(sorted(longest_first))):
            span = max(spans[i][0] for i in lines), min(spans[i][1] for i in lines)
            try:
                if fit := self._fit(lines, span, at):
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

    def _fit(self, lines: tuple[int, ...], span: tuple[int, int], at: int) -> Fit | None:
        known = self._remembered.get(lines)
        age = at - known.made_at if known else math.inf
        if age >= self._schedule.refresh and (stretch := self._stretch(lines, span, at)):
            start, stop, beat_s = stretch
            if known and age < self._schedule.longest_use and self._valve:
                changes = np.abs(self._state(lines, start, stop, beat_s) / known.state - 1)
                if changes.max() < _UNCHANGED:
                    return known
            self._remembered.pop(lines, None)
            self._remembered[lines] = self._identify(lines, start, stop, at, beat_s)
            return self._remembered[lines]
        return known if age < _REMEMBER_S * self._rate_hz else None

    def _stretch(
        self, lines: tuple[int, ...], span: tuple[int, int], at: int
    ) -> tuple[int, int, float] | None:
        """The part of `span` to identify from and its usual beat, or None while it is too short."""
        schedule, length = self._schedule, span[1] - span[0]
        if length < self._shortest:
            return None
        if self._valve is None:
            return *self._placed(span, schedule.window, at), self._species.resting_beat_s
        for reach in (schedule.window, schedule.rhythm_window):  # slow beats need a longer look
            start, stop = self._placed(span, reach, at)
            openings, _ = self._valve.edges(start, min(stop, self._valve.settled))
            beats_s = np.diff(openings) / self._rate_hz
            if len(openings) >= self._fewest_openings and median(beats_s) <= LONGEST_BEAT_S:
                for line in self._lines:
                    line.expect_beats_of(float(np.sort(beats_s)[len(beats_s) * 4 // 5]))
                return start, stop, float(beats_s[beats_s <= LONGEST_BEAT_S].mean())
        if length < schedule.rhythm_window:
            return None
        self.pulseless = self.pulseless or lines
        names = ", ".join(self._channels[index].name for index in self.pulseless)
        raise CannotEstimate(f"{names}: no regular pulse for a {self._species.name}")

    def _identify(
        self, lines: tuple[int, ...], start: int, stop: int, at: int, beat_s: float
    ) -> Fit:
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
        tried = max(self._schedule.shortest_window, round(3.5 * beat_s * self._rate_hz))
        first = max(start + self._schedule.lookback, last - tried)
        if last - first < beat_s * self._rate_hz:
            raise CannotEstimate(LEARNING)
        trial = self.reconstruct(fit, first, last)
        if self._valve is None:
            return fit
        read = self._valve.pressure.read(first, last)
        if arterial := tuple(index for index in lines if self._lines[index].is_arterial):
            due = trial[np.isfinite(read)] if self._schedule.reading_lag else trial
            guard.require_plausible(due, self._window(arterial, first, last, beat_s))
        if self._schedule.reading_lag or not self._valve.longest_transit:
            return fit
        lag = lag_behind(trial, read, round(0.4 * min(beat_s, 1) * self._rate_hz))
        lag = max(lag, -MOST_EARLY) if self._schedule.live else lag
        return replace(fit, lag=lag)

    def _state(self, lines: tuple[int, ...], start: int, stop: int, beat_s: float) -> FloatArray:
        """Summarise what would change a model: each line's level and swing, and the rate."""
        samples = np.array([self._lines[index].samples.read(start, stop) for index in lines])
        levels = samples @ (taper := np.hanning(stop - start)) / taper.sum()
        swings = (samples - levels[:, None]) ** 2 @ taper / taper.sum()
        return np.hstack([levels, swings**0.25, beat_s**0.5])

    def _window(self, lines: tuple[int, ...], start: int, stop: int, beat_s: float) -> Window:
        start_s = self._start_s + start / self._rate_hz
        return Window(
            lines=tuple(
                Line(
                    name=self._channels[index].name,
                    site=self._channels[index].site,
                    samples=self._lines[index].samples.read(start, stop),
                    recorded_hz=self._channels[index].rate_hz,
                    catheter=self._lines[index].catheter_at((start + stop) // 2),
                )
                for index in lines
            ),
            rate_hz=self._rate_hz,
            species=self._species,
            beat_s=beat_s,
            start_s=start_s,
            weight_kg=self._weight_kg,
            reading=self._valve.reading(start, stop, start_s) if self._valve else None,
        )

    def _clean_span(self, index: int, at: int) -> tuple[int, int]:
        """The clean stretch around `at`, as far as this schedule may look."""
        schedule = self._schedule
        reach = max(schedule.window, schedule.rhythm_window)
        start, stop = at - reach, at + (schedule.trace_lag if schedule.live else schedule.window)
        bad = start + np.flatnonzero(self._lines[index].bad(start, stop))
        return int(bad[bad < at].max(initial=start - 1)) + 1, int(bad[bad >= at].min(initial=stop))

    def _placed(self, span: tuple[int, int], length: int, at: int) -> tuple[int, int]:
        """Up to `length` of `span`: centred where the fade will end, or as near as it fits."""
        stop = min(max(at + self._schedule.fade + length // 2, span[0] + length), span[1])
        return max(stop - length, span[0]), stop
