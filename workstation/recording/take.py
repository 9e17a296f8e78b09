"""One recording, from Record to Stop: moves what it is given onto the session's clock and disk."""

import math
import tempfile
import threading
import uuid
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import TypeVar

from workstation.devices.rig import Rig
from workstation.model.audit import Amendment, Change, SubjectChange
from workstation.model.beat import Beat
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.measured import Heading, NewRows
from workstation.model.recording import Event, Span, Subject
from workstation.model.results import Provenance, Update
from workstation.sessions.places import new_session_path, require_unrecorded, sessions_folder
from workstation.storage import unfinished
from workstation.storage.draft import Draft
from workstation.storage.finishing import Finished, finish, journal_of
from workstation.storage.hdf5.session_writer import SOFTWARE
from workstation.storage.journal.entries import AnalysisStart, AnalysisUpdate, Arranged, Opening
from workstation.storage.journal.thread import JournalThread
from workstation.storage.lock import locked

Result = Provenance | Update | Heading | NewRows
TimedT = TypeVar("TimedT", bound=Event | Calibration | Change)


@dataclass(frozen=True)
class RecordOrder:
    """An order to record."""

    path: Path
    subject: Subject = field(default_factory=dict)
    """Laid over the rig's own. An empty value takes that key away."""
    duration_s: float = math.inf


@dataclass(frozen=True, kw_only=True)
class TakeStatus:
    identity: str
    path: Path
    origin_s: float
    """Where on the device's clock the session's begins."""
    started: str
    """When that was, in ISO 8601."""
    end_s: float
    """On the device's clock; infinite until it is known."""
    is_stopped: bool
    paused_s: float | None = None
    """When the pause that is under way began, on the device's clock."""
    saved_until_s: float
    """On the session's clock."""
    disk_left_s: float
    trouble: str
    trace_starts_s: tuple[float, ...]
    """Where each analysis's stored trace begins, on the device's clock."""


class Take:
    """One recording in progress. Times passed in are device seconds."""

    def __init__(
        self,
        order: RecordOrder,
        rig: Rig,
        channels: Sequence[Channel],
        origin_s: float,
        started: datetime,
    ) -> None:
        self.identity = str(uuid.uuid4())
        self.path = path = order.path
        self.origin_s, self.end_s = origin_s, origin_s + order.duration_s
        self.is_stopped = False
        self._started = started.isoformat(timespec="milliseconds")
        self._channels = channels
        self._pauses_s: list[Span] = []
        self._parts = self._kept_parts()
        self._has_samples = False
        self._trace_starts_s: tuple[float, ...] = ()
        self._moving = threading.Lock()
        self._provenance: Provenance | None = None
        subject = {k: v for k, v in {**rig.subject, **order.subject}.items() if v != ""}
        opening = Opening(
            session_id=self.identity,
            started=self._started,
            software=SOFTWARE,
            subject={**subject, "species": rig.species},
            channels=[replace(c, start_s=self._start_of(c)) for c in channels],
            rig=rig.model_copy(update={"subject": subject}).as_toml(),
            recipes=rig.recipes,
        )
        with ExitStack() as stack:
            stack.enter_context(locked(path))
            require_unrecorded(path)
            self._journal = JournalThread(journal_of(path), opening)
            self._locks = stack.pop_all()
        self._draft = Draft(path, self._journal)
        unfinished.remember(path)

    def add_samples(self, block: Block) -> None:
        """A card's channels are sampled in turn, so the take's ends may fall between them."""
        row = 0
        for spans, run in groupby(self._parts[block.first_channel :][: len(block.values)]):
            rows = block.values[row : row + len(list(run))]
            own = Block(block.start, rows, block.first_channel + row)
            row += len(rows)
            for part in (own.between(*span) for span in spans if span[1] > block.start):
                if part.stop > part.start:
                    self._journal.add(replace(part, start=part.start - spans[0][0]))
                    self._has_samples = True

    @property
    def is_paused(self) -> bool:
        return bool(self._pauses_s) and self._pauses_s[-1][1] == math.inf

    def pause(self, at_s: float) -> None:
        """Keep nothing from this moment until `resume`. The session's clock runs on."""
        self._pauses_s.append((at_s, math.inf))
        self._parts = self._kept_parts()

    def resume(self, at_s: float) -> None:
        self._pauses_s[-1] = self._pauses_s[-1][0], at_s
        self._parts = self._kept_parts()

    def describe(self, entry: SubjectChange | Arranged) -> None:
        if isinstance(entry, SubjectChange):
            entry = replace(entry, change=self._moved(entry.change))
        self._journal.add(entry)

    def add(self, entry: Event | Calibration) -> None:
        if not self.is_stopped or entry.time_s <= self.end_s:
            self._journal.add(self._moved(entry))

    def amend(self, amendment: Amendment) -> None:
        old, new, change = amendment.old, amendment.new, amendment.change
        self._journal.add(
            Amendment(self._moved(old), new and self._moved(new), self._moved(change))
        )

    def add_result(self, result: Result) -> None:
        """Keep what lies within this recording. An update belongs to the last provenance."""
        match result:
            case Provenance():
                self._begin_analysis(result)
            case Update():
                self._add_update(result)
            case Heading():
                self._journal.add(result)
            case NewRows():
                rows = result.outside(self._pauses_s)
                self._journal.add(rows.within(self.origin_s, self.end_s))

    def _begin_analysis(self, provenance: Provenance) -> None:
        self._provenance = provenance
        moved = replace(provenance, start_s=self._start_of(provenance))
        self._trace_starts_s += (self.origin_s + moved.start_s,)
        self._journal.add(AnalysisStart(len(self._trace_starts_s), moved))

    def _add_update(self, update: Update) -> None:
        assert self._provenance  # it comes before any update
        first, stop = self._span(self._provenance)
        update = self._outside_pauses(update, self._provenance)
        inside = replace(
            update,
            trace_start=update.trace_start - first,
            trace=update.trace[: max(stop - update.trace_start, 0)],
            beats=tuple(
                b for b in update.beats if self.origin_s <= b.onset_s and _end_s(b) <= self.end_s
            ),
            models=tuple(m for m in update.models if self.origin_s <= m.time_s < self.end_s),
            faults=tuple(f for f in update.faults if self.origin_s - f.duration_s < f.time_s),
        )
        if update.trace_start < stop or inside.beats:
            inside = replace(inside, trace_start=min(update.trace_start, stop) - first)
            self._journal.add(
                AnalysisUpdate(len(self._trace_starts_s), inside.shifted(-self.origin_s))
            )

    def _outside_pauses(self, update: Update, timing: Provenance) -> Update:
        for start_s, stop_s in self._pauses_s:
            low, high = (
                min(max(_index_at(timing, t) - update.trace_start, 0), len(update.trace))
                for t in (start_s, stop_s)
            )
            trace = update.trace.copy()
            trace[low:high] = math.nan
            beats = (
                beat for beat in update.beats if beat.onset_s >= stop_s or _end_s(beat) <= start_s
            )
            faults = (x for x in update.faults if not start_s <= x.time_s <= stop_s - x.duration_s)
            update = replace(update, trace=trace, beats=tuple(beats), faults=tuple(faults))
        return update

    def stop(self, at_s: float) -> None:
        """Take no later samples. Results for the earlier ones are still taken, until `finish`."""
        self.end_s, self.is_stopped = min(self.end_s, at_s), True
        self._parts = self._kept_parts()

    def move(self, path: Path) -> bool:
        """Go on at `path`, which takes a while. False if the earlier part stayed behind."""
        with self._moving:
            old, is_whole = self.path, self._continue_at(path)
            self._draft = Draft(path, self._journal)
            if is_whole:
                with suppress(OSError):
                    journal_of(old).unlink()
            return is_whole

    def finish(self) -> Finished:
        with self._moving, self._locks:
            self._journal.end()
            wanted, trouble = self.path, self._journal.trouble
            if trouble:
                self._rescue()
            self._journal.close()
            finished = self._finished()
        if finished.path != wanted:
            raise WorkstationError(f"{trouble} The recording was saved as {finished.path} instead.")
        if trouble:
            raise WorkstationError(
                f"{trouble} Only the first {finished.duration_s:.0f} s are in {wanted}."
            )
        return finished

    def status(self) -> TakeStatus:
        return TakeStatus(
            identity=self.identity,
            path=self.path,
            origin_s=self.origin_s,
            started=self._started,
            end_s=self.end_s,
            is_stopped=self.is_stopped,
            paused_s=self._pauses_s[-1][0] if self.is_paused else None,
            saved_until_s=self._journal.saved_until_s,
            disk_left_s=self._journal.disk_left_s,
            trouble=self._journal.trouble,
            trace_starts_s=self._trace_starts_s,
        )

    def _continue_at(self, path: Path) -> bool:
        self._draft.give_up()
        with ExitStack() as stack:
            stack.enter_context(locked(path))
            require_unrecorded(path)
            is_whole = self._journal.move(journal_of(path))
            self._locks.push(stack.pop_all())
        unfinished.remember(path)
        self.path = path
        return is_whole

    def _rescue(self) -> None:
        """Move to any other disk, since what waits in memory would be lost with this process."""
        for folder in (sessions_folder(), Path(tempfile.gettempdir())):
            with suppress(WorkstationError):
                self._continue_at(new_session_path(folder, self.path.stem))
            if not self._journal.trouble:
                return

    def _finished(self) -> Finished:
        journal = journal_of(self.path)
        if not self._has_samples:
            self._draft.give_up()
            journal.unlink(missing_ok=True)
            raise WorkstationError(f"No sample arrived, so {self.path} was not made.")
        try:
            finished = self._draft.finished() or finish(self.path)
        except WorkstationError as error:
            raise WorkstationError(
                f"{error} The first {self._journal.saved_until_s:.0f} s are safe in {journal}. "
                f"Mend the cause, then run: workstation recover {self.path}"
            ) from error
        unfinished.forget(self.path)
        return finished

    def _moved(self, entry: TimedT) -> TimedT:
        return replace(entry, time_s=max(entry.time_s - self.origin_s, 0.0))

    def _kept_parts(self) -> list[list[tuple[int, int]]]:
        """For each channel, the first and the stop sample of each stretch between pauses."""
        edges_s = [self.origin_s, *(t for pause in self._pauses_s for t in pause), self.end_s]
        edges = ([_index_at(c, min(t, self.end_s)) for t in edges_s] for c in self._channels)
        return [list(zip(own[::2], own[1::2], strict=True)) for own in edges]

    def _span(self, timing: Channel | Provenance) -> tuple[int, int]:
        """The first sample that belongs to this take, and one past the last."""
        return _index_at(timing, self.origin_s), _index_at(timing, self.end_s)

    def _start_of(self, timing: Channel | Provenance) -> float:
        start_s = timing.start_s + self._span(timing)[0] / timing.rate_hz - self.origin_s
        return round(start_s, 9) + 0.0


def _index_at(timing: Channel | Provenance, time_s: float) -> int:
    return max(math.ceil(min((time_s - timing.start_s) * timing.rate_hz - 1e-6, 2.0**62)), 0)


def _end_s(beat: Beat) -> float:
    return beat.onset_s + (beat.duration_s if beat.pressure_valid else 0)
