"""Which samples of a line can be trusted."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from workstation.analysis.quality.flaws import LAST_SHARED, Flaw
from workstation.analysis.quality.flush_test import flush_response
from workstation.analysis.quality.rules import Rules
from workstation.dsp.runs import true_runs
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.channel import ARTERIAL_SITES
from workstation.model.results.catheter import CORRECTION_SAMPLES, Catheter
from workstation.model.species import LONGEST_BEAT_S, Species

BACKDATE_S = LONGEST_BEAT_S
"""A flaw may be recognised this long after it began."""


class LineQuality:
    """Marks flaws as samples arrive, back to where each began and on until the line has settled."""

    def __init__(self, site: str, species: Species, *, is_judged: bool = True) -> None:
        self.site = site
        self.is_arterial = site in ARTERIAL_SITES and is_judged
        """Of any other line, only the gaps are known for flaws."""
        self.samples = Tape()
        self.flaws = Tape(blank=Flaw.NONE)
        self._in_use = Tape(blank=0)
        self._species = species
        self._rules = rules = Rules(species)
        self._lead = rules.count(0.08 * species.time_scale)
        self._ringing = rules.count(max(0.45 * species.time_scale, 0.25))
        self._catheters: deque[tuple[int, Catheter | None]] = deque(maxlen=16)
        self._reported = 0
        self._open: tuple[int, Flaw] = (0, Flaw.NONE)

    @property
    def pulse_span(self) -> int:
        """Enough samples to hold a whole beat."""
        return self._rules.pulse_span

    def expect_beats_of(self, beat_s: float) -> None:
        self._rules.expect_beats_of(beat_s)

    def append(self, values: FloatArray) -> None:
        start = self.samples.stop
        self.samples.append(values)
        for low, high in true_runs(np.isnan(values)):
            self.mark(start + low, start + high, Flaw.GAP)
        if not self.is_arterial:
            return
        lasting = {Flaw.SPIKE: 2 * self._lead, Flaw.CLIPPED: self.pulse_span}
        for flaw, mask, began in self._rules.examine(self.samples, start, self.samples.stop):
            for low, high in true_runs(mask):
                stop = start + high + lasting.get(flaw, self._ringing)
                self.mark(start + low - began - self._lead, stop, flaw)
        self._test_flushes(start, self.samples.stop)

    def catheter_at(self, index: int) -> Catheter | None:
        """What the last flush before this sample showed, if it could be read."""
        return next((found for end, found in reversed(self._catheters) if end <= index), None)

    def flushed_at(self, index: int) -> int:
        """When the last flush before this sample ended; 0 if there was none."""
        return next((end for end, _ in reversed(self._catheters) if end <= index), 0)

    def corrected(self, start: int, stop: int, catheter: Catheter | None) -> FloatArray:
        """Read samples that have no gap, less what a ringing `catheter` did to them."""
        if catheter is None or not catheter.rings(self._species):
            return self.samples.read(start, stop)
        samples = self.samples.read(start - CORRECTION_SAMPLES, stop)
        samples = np.where(np.isnan(samples), samples[CORRECTION_SAMPLES], samples)
        return catheter.corrected(samples, self._species.analysis_rate_hz)[CORRECTION_SAMPLES:]

    def note_use(self, start: int, stop: int) -> None:
        """Record that results were made from these samples."""
        self._in_use.write(start, np.ones(stop - start))

    def flaw_in_use(self, start: int, stop: int) -> Flaw:
        """The worst flaw of those samples from which results were made."""
        if start >= self.flaws.stop:
            return Flaw.NONE
        flaws = self.flaws.read(start, stop) * self._in_use.read(start, stop)
        return Flaw(int(flaws.max(initial=0)))

    def mark(self, start: int, stop: int, flaw: Flaw) -> None:
        start = max(start, 0)
        self.flaws.write(start, np.maximum(self.flaws.read(start, stop), flaw))

    def bad(self, start: int, stop: int) -> NDArray[np.bool_]:
        """True where a sample does not exist, or has a flaw that puts its line out of use."""
        is_flawed = self.flaws.read(start, stop) > LAST_SHARED
        return is_flawed | np.isnan(self.samples.read(start, stop))

    def clean(self, start: int, stop: int) -> FloatArray:
        return np.where(self.bad(start, stop), np.nan, self.samples.read(start, stop))

    def flaw_between(self, start: int, stop: int) -> Flaw:
        if start >= self.flaws.stop:
            return Flaw.NONE
        return Flaw(int(self.flaws.read(start, stop).max(initial=0)))

    def ended_flaws(self, until: int, *, last: bool = False) -> list[tuple[int, int, Flaw]]:
        """(start, stop, flaw) of each run that has ended by `until` and is not yet reported."""
        if self._reported >= self.flaws.stop and not self._open[1]:
            self._reported = max(self._reported, until)
            return []
        codes = self.flaws.read(self._reported, until)
        if last:
            codes = np.append(codes, Flaw.NONE)
        runs = []
        for change in np.flatnonzero(np.diff(codes, prepend=self._open[1])).tolist():
            began, flaw = self._open
            if flaw:
                runs.append((began, self._reported + change, flaw))
            self._open = (self._reported + change, Flaw(int(codes[change])))
        self._reported = max(self._reported, until)
        return runs

    def forget_before(self, index: int) -> None:
        index = min(index, self.samples.stop - 2 * self._rules.count(LONGEST_BEAT_S))
        self.samples.forget_before(index)
        self._in_use.forget_before(index)
        self.flaws.forget_before(min(index, self._reported))

    def _test_flushes(self, start: int, stop: int) -> None:
        """Read the catheter's response from each flush whose ringing has now died away."""
        if start > self.flaws.stop:
            return
        is_flush = self.flaws.read(start - 1, stop) == Flaw.FLUSH
        rate_hz = self._species.analysis_rate_hz
        for end in (start + np.flatnonzero(is_flush[:-1] & ~is_flush[1:])).tolist():
            pressure = self.samples.read(end - self._ringing - self._rules.count(0.25), end)
            self._catheters.append((end, flush_response(pressure, rate_hz, self._species)))
