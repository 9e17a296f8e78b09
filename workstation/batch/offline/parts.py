"""Runs the parts of one analysis on every core, and gives their results in order."""

import math
import os
import queue
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace

from workstation.batch.offline import seams
from workstation.batch.offline.feeding import WAIT_S, FileFeeder
from workstation.hosting.analysis_process import AnalysisProcess
from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.model.results.analysis import Provenance, Update, joined
from workstation.model.species import LONGEST_BEAT_S

Start = Callable[[Recording, float, AnalysisProcess | None], AnalysisProcess]
"""Begins an analysis at a time, in an idle process if it is given one."""

CORES = "WORKSTATION_CORES"
_MOST_CORES = 8
_HELD_UPDATES = 160
"""More than a part gives. One that runs on past its seam waits here for its turn."""
_PAST_SEAM_S, _STEP_S = 3 * LONGEST_BEAT_S, 10.0


class _Dropped(Exception):
    """A part's results are no longer wanted."""


@dataclass(eq=False)
class _Slot:
    number: int
    updates: queue.Queue[Update] = field(default_factory=lambda: queue.Queue(_HELD_UPDATES))
    ending: Future[tuple[int, float]] = field(init=False)
    """The number of the part that follows it, and where the two meet."""
    done_s: float = 0.0
    is_dropped: bool = False


def core_count() -> int:
    """How many parts run at once: one a core, or as many as the variable `CORES` says."""
    if (wanted := os.environ.get(CORES, "")).isdecimal():
        return max(int(wanted), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_CORES)


class Parts:
    """The parts begin at once, and keep a few ahead of the reader of `updates`."""

    def __init__(self, recording: Recording, start: Start, *, may_cut: bool) -> None:
        self._recording, self._start = recording, start
        self._seams_s = seams.seams_of(recording) if may_cut else [recording.start_s]
        self._pool, self._most_ahead = ThreadPoolExecutor(core_count(), "part"), 2 * core_count()
        self._idle: queue.Queue[AnalysisProcess] = queue.Queue()
        self._ahead: deque[_Slot] = deque()
        self.provenance: Future[Provenance] = Future()
        self._move_to(0)

    def updates(self, progress: Progress) -> Iterator[Update]:
        """Yield every result once, in order."""
        whole, cut_s = self.provenance.result(), -math.inf
        while self._ahead:
            part = self._ahead[0]
            updates = self._updates_of(part, progress)
            if part.number:
                yield seams.after(cut_s, _until_past(cut_s, updates, whole), whole)
            yield from updates
            following, cut_s = part.ending.result()
            self._move_to(following)

    def close(self) -> None:
        self._move_to(len(self._seams_s))
        self._pool.shutdown()
        while not self._idle.empty():
            self._idle.get().close()

    def _move_to(self, number: int) -> None:
        """Drop the parts before this one, and begin those after it."""
        while self._ahead and self._ahead[0].number < number:
            self._ahead.popleft().is_dropped = True
        stop = min(number + self._most_ahead, len(self._seams_s))
        for part in map(_Slot, range(number + len(self._ahead), stop)):
            part.ending = self._pool.submit(self._run, part)
            self._ahead.append(part)

    def _updates_of(self, part: _Slot, progress: Progress) -> Iterator[Update]:
        earlier_s = self._seams_s[part.number] - self._recording.start_s
        while not part.ending.done() or not part.updates.empty():
            with suppress(queue.Empty):
                yield part.updates.get(timeout=WAIT_S / 10)
            done_s = earlier_s + sum(each.done_s for each in self._ahead)
            progress(min(done_s / self._recording.duration_s, 1.0))

    def _run(self, part: _Slot) -> tuple[int, float]:
        """In a thread of the pool."""
        seam_s = self._seams_s[part.number]

        def report(time_s: float) -> None:
            part.done_s = max(time_s - seam_s, 0)
            if part.is_dropped:
                raise _Dropped

        process = None
        try:
            report(seam_s)
            recording, start_s, first = self._stretch_for(part)
            with suppress(queue.Empty):
                process = self._idle.get_nowait()
            process = self._start(recording, start_s, process)
            while not process.about:
                process.collect(WAIT_S)
                report(seam_s)
            if not part.number:
                self.provenance.set_result(process.about)
            ending = self._feed(part, FileFeeder(process, recording, report), first, report)
        except BaseException as error:
            if not part.number and not self.provenance.done():
                self.provenance.set_exception(error)
            if process:
                process.close()
            raise
        self._idle.put(process)
        return ending

    def _stretch_for(self, part: _Slot) -> tuple[Recording, float, int]:
        """What a part reads, when its trace begins, and which sample of the whole trace that is."""
        if not part.number:
            return self._recording, -math.inf, 0
        whole = self.provenance.result()
        if (start_s := self._seams_s[part.number] - seams.lead_s(whole)) < whole.start_s:
            raise _Dropped
        first = round((start_s - whole.start_s) * whole.rate_hz)
        start_s = whole.start_s + first / whole.rate_hz
        return self._recording.between(start_s - 1, math.inf), start_s, first

    def _feed(
        self, part: _Slot, feeder: FileFeeder[Update], first: int, report: Callable[[float], None]
    ) -> tuple[int, float]:
        """Analyse up to the first seam at which nothing rests on what the next part has missed."""
        whole, latest = self.provenance.result(), Update(is_at_rest=False)

        def results(until_s: float) -> Iterator[Update]:
            for update in feeder.results(until_s):
                yield replace(update, trace_start=first + update.trace_start)

        def keep(update: Update) -> None:
            while True:
                with suppress(queue.Full):
                    return part.updates.put(update, timeout=WAIT_S)
                report(feeder.fed_s)

        def stepwise() -> Iterator[Update]:
            while feeder.fed_s < self._recording.start_s + self._recording.duration_s:
                yield from results(feeder.fed_s + _STEP_S)

        later: Sequence[float] = [*self._seams_s[part.number + 1 :], math.inf]
        for number, seam_s in enumerate(later, part.number + 1):
            for latest in results(seam_s):
                keep(latest)
            is_calm = latest.is_at_rest and not any(latest.line_faults.values())
            has_lines = seams.trace_end_s(latest, whole) > seam_s - whole.delay_s - 1
            if is_calm and has_lines and whole.start_s <= seam_s - seams.lead_s(whole):
                last = _until_past(seam_s, stepwise(), whole)
                keep(seams.before(cut_s := seams.cut_near(seam_s, last), last, whole))
                return number, cut_s
        return len(self._seams_s), math.inf


def _until_past(time_s: float, updates: Iterator[Update], whole: Provenance) -> Update:
    """The next updates as one, until every beat that began by `time_s` is among them."""
    taken = []
    for update in updates:
        taken.append(update)
        if seams.trace_end_s(update, whole) > time_s + _PAST_SEAM_S:
            break
    return joined(taken)
