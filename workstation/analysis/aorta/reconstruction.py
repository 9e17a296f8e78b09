"""One unbroken aortic trace from a succession of models, and none where the signal is bad."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workstation.analysis.aorta.models import LEARNING, Fit, Models
from workstation.analysis.quality.line import LineQuality
from workstation.analysis.schedule import Schedule
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.results.analysis import ModelRecord
from workstation.plugin_api import CannotEstimate

_POSSIBLE_MMHG = (0.0, 350.0)


class Reconstruction:
    def __init__(
        self,
        models: Models,
        names: Sequence[str],
        lines: Sequence[LineQuality],
        schedule: Schedule,
        rate_hz: float,
        start_s: float,
    ) -> None:
        self.trace = Tape()
        self.no_estimate = LEARNING
        self._models = models
        self._names = names
        self._lines = lines
        self._schedule = schedule
        self._rate_hz = rate_hz
        self._start_s = start_s
        self._usable: tuple[int, ...] = ()
        self._next_choice = 0
        self._fit: Fit | None = None
        self._history: deque[tuple[int, Fit]] = deque()
        self._fading: Fit | None = None
        self._changed_at = 0
        self._step_mmhg = 0.0
        self._refusals: Counter[str] = Counter()

    def advance(self, stop: int) -> list[ModelRecord]:
        """Extend the trace to `stop`. Returns the models that took over on the way."""
        records = []
        while (at := self.trace.stop) < stop:
            usable, until = self._usable_from(at, stop)
            if usable != self._usable or at >= self._next_choice:
                self._usable = usable
                if (fit := self._choose(at)) is not self._fit:
                    self._change_to(fit, at)
                    if fit:
                        self._history.append((at, fit))
                        time_s = self._start_s + at / self._rate_hz
                        records.append(replace(fit.record, time_s=time_s))
            self._extend(at, min(until, self._next_choice))
        return records

    def why_never(self) -> str:
        """Give the commonest reasons for refusal, if there has been no model at all."""
        usual = [] if self._history else (+self._refusals).most_common(3)
        return "; ".join(reason for reason, _ in usual)

    def fit_at(self, index: int) -> Fit | None:
        """The model that made this part of the trace, or else the nearest in time."""
        earlier = (fit for at, fit in reversed(self._history) if at <= index)
        return next(earlier, self._history[0][1] if self._history else None)

    def forget_before(self, index: int) -> None:
        self.trace.forget_before(index)
        while len(self._history) > 1 and self._history[1][0] < index:
            self._history.popleft()

    def _usable_from(self, at: int, stop: int) -> tuple[tuple[int, ...], int]:
        """The lines that are clean over the margins around `at`, and until when that holds."""
        before, after = self._schedule.lookback, self._schedule.lookahead
        bad = np.array([line.bad(at - before, stop + after) for line in self._lines])
        if not bad.any():
            return tuple(range(len(self._lines))), stop
        counts = np.cumsum(np.pad(bad, ((0, 0), (1, 0))), axis=1)
        clean = counts[:, before + after + 1 :] == counts[:, : stop - at]
        changes = np.flatnonzero((clean != clean[:, :1]).any(axis=0))
        return tuple(np.flatnonzero(clean[:, 0]).tolist()), at + int(changes.min(initial=stop - at))

    def _choose(self, at: int) -> Fit | None:
        self._next_choice = at + self._schedule.refresh // 4
        if not self._models.suffices(self._usable):
            self.no_estimate = self._flaws_around(at) or self.no_estimate or LEARNING
            return None
        try:
            fit = self._models.choose(self._usable, at)
        except CannotEstimate as refusal:
            self.no_estimate = str(refusal) or "the estimator declined this signal"
            self._refusals[self.no_estimate] += self.no_estimate != LEARNING and not self._history
            return None
        self.no_estimate = ""
        if fit.lines == self._usable:
            self._next_choice = at + self._schedule.refresh
        return fit

    def _flaws_around(self, at: int) -> str:
        start, stop = at - self._schedule.lookback, at + self._schedule.lookahead + 1
        flaws = zip(self._names, (x.flaw_between(start, stop) for x in self._lines), strict=True)
        return "; ".join(f"{name}: {flaw.reason}" for name, flaw in flaws if flaw)

    def _change_to(self, fit: Fit | None, at: int) -> None:
        """Fade from the old model while its lines last; otherwise let the step die away."""
        old, settled = self._fit, at - self._changed_at >= self._schedule.fade
        can_fade = old is not None and set(old.lines) <= set(self._usable)
        self._fit, self._fading = fit, old if can_fade else None
        self._changed_at, self._step_mmhg = at, 0.0
        if fit and old and not (can_fade and settled):
            earlier, last = self.trace.read(at - 2, at)
            step = 2 * last - earlier - self._blend(fit, at, at + 1)[0]
            self._step_mmhg = float(np.nan_to_num(step))

    def _extend(self, start: int, stop: int) -> None:
        if start - self._changed_at >= self._schedule.fade:
            self._fading = None
        elif self._fading and not set(self._fading.lines) <= set(self._usable):
            self._change_to(self._fit, start)
        if self._fit is None:
            self.trace.write(start, np.full(stop - start, np.nan))
            return
        pressure = self._blend(self._fit, start, stop)
        possible = (pressure >= _POSSIBLE_MMHG[0]) & (pressure <= _POSSIBLE_MMHG[1])
        self.trace.write(start, np.where(possible, pressure, np.nan))
        for index in self._fit.lines:
            self._lines[index].note_use(start, stop)

    def _blend(self, fit: Fit, start: int, stop: int) -> FloatArray:
        age = np.arange(start, stop) - self._changed_at
        try:
            pressure = self._models.reconstruct(fit, start, stop)
            if self._fading:
                old = self._models.reconstruct(self._fading, start, stop)
                pressure += (old - pressure) * np.maximum(1 - age / self._schedule.fade, 0)
        except CannotEstimate as refusal:
            self.no_estimate = str(refusal)
            return np.full(stop - start, np.nan)
        return pressure + self._step_mmhg * np.exp(-4 * age / (fit.beat_s * self._rate_hz))
