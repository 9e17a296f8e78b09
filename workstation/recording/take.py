"""One recording, from Record to Stop: moves what it is given onto the session's clock and disk."""

import math
import tempfile
import threading
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from workstation.devices.rig import Rig
from workstation.model.audit import Amendment, Change, SubjectChange, event_change
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable, Tick
from workstation.model.errors import WorkstationError
from workstation.model.measured import Heading, NewRows
from workstation.model.recording import Event, Subject
from workstation.model.results import Provenance, Update
from workstation.recording.take_clock import TakeClock
from workstation.sessions.places import new_session_path, require_unrecorded, sessions_folder
from workstation.storage import unfinished
from workstation.storage.draft import Draft
from workstation.storage.finishing import Finished, finish, journal_of
from workstation.storage.hdf5.session_writer import SOFTWARE
from workstation.storage.journal.entries import (
    AnalysisStart,
    AnalysisUpdate,
    Arranged,
    Entry,
    Opening,
    Started,
)
from workstation.storage.journal.thread import JournalThread
from workstation.storage.lock import locked
from workstation.storage.second_copy import SecondCopy

Result = Provenance | Update | Heading | NewRows
TimedT = TypeVar("TimedT", bound=Event | Calibration | Change)


@dataclass(frozen=True)
class RecordOrder:
    """An order to record."""

    path: Path
    subject: Subject = field(default_factory=dict)
    """Laid over the rig's own. An empty value takes that key away."""
    duration_s: float = math.inf
    copy_folder: Path | None = None
    """Where a second journal is written, which becomes a second session."""
    comments: tuple[str, ...] = ()
    """What was typed before it began. They go at its start."""


@dataclass(frozen=True, kw_only=True)
class TakeStatus:
    identity: str
    path: Path
    origin_s: float
    """Where on the source's clock the session's begins."""
    started: str
    """When that was, in ISO 8601."""
    end_s: float
    """On the source's clock; infinite until it is known."""
    is_stopped: bool
    paused_s: float | None = None
    """When the pause that is under way began, on the source's clock."""
    saved_until_s: float
    """On the session's clock."""
    disk_left_s: float
    trouble: str
    copy_trouble: str | None = None
    """None where there is no second folder, and empty while it is being written."""
    trace_starts_s: tuple[float, ...]
    """Where each analysis's stored trace begins, on the source's clock."""


class Take:
    """One recording in progress. Times passed in are the source's."""

    def __init__(
        self,
        order: RecordOrder,
        rig: Rig,
        channels: Sequence[Channel],
        origin_s: float,
        started: datetime,
        clocks: Mapping[int, ClockTable] | None = None,
    ) -> None:
        self.identity = str(uuid.uuid4())
        self.path = path = order.path
        self._clock = clock = TakeClock(
            channels, {} if clocks is None else clocks, (origin_s, origin_s + order.duration_s)
        )
        self.is_stopped = self._has_samples = False
        self._started = started.isoformat(timespec="milliseconds")
        self._trace_starts_s: tuple[float, ...] = ()
        self._moving = threading.Lock()
        self._provenance: Provenance | None = None
        self._saved: Path | None = None
        subject = {k: v for k, v in {**rig.subject, **order.subject}.items() if v != ""}
        opening = Opening(
            session_id=self.identity,
            started=self._started,
            software=SOFTWARE,
            subject={**subject, "species": rig.species},
            channels=[replace(c, start_s=clock.start_of(c)) for c in channels],
            rig=rig.model_copy(update={"subject": subject}).as_toml(),
            recipes=rig.recipes,
        )
        with ExitStack() as stack:
            stack.enter_context(locked(path))
            require_unrecorded(path)
            self._journal = JournalThread(journal_of(path), opening)
            self._locks = stack.pop_all()
        self._draft = Draft(path, self._journal)
        self._copy = (
            SecondCopy(order.copy_folder / path.name, opening) if order.copy_folder else None
        )
        unfinished.remember(path)
        for tick in clock.ticks_so_far():
            self._keep(tick)
        for text in order.comments:
            self._keep(Event(time_s=0.0, text=text))

    @property
    def end_s(self) -> float:
        return self._clock.end_s

    @property
    def is_paused(self) -> bool:
        return bool(self._clock.pauses_s) and self._clock.pauses_s[-1][1] == math.inf

    def add_samples(self, block: Block) -> None:
        for part in self._clock.blocks_of(block):
            self._keep(part)
            self._has_samples = True

    def add_tick(self, tick: Tick) -> None:
        """Keep a knot that has just been added to one of the clocks."""
        self._clock.refresh()
        self._keep(self._clock.tick_of(tick))

    def restamp(self, started: datetime) -> None:
        """Say when the source's first sample was taken, if this began before there was one."""
        self._started = started.isoformat(timespec="milliseconds")
        self._keep(Started(self._started))

    def pause(self, at_s: float) -> None:
        """Keep nothing from this moment until `resume`. The session's clock runs on."""
        self._clock.pauses_s.append((at_s, math.inf))
        self._clock.refresh()

    def resume(self, at_s: float) -> None:
        self._clock.pauses_s[-1] = self._clock.pauses_s[-1][0], at_s
        self._clock.refresh()

    def describe(self, entry: SubjectChange | Arranged) -> None:
        if isinstance(entry, SubjectChange):
            entry = replace(entry, change=self._moved(entry.change))
        self._keep(entry)

    def add(self, entry: Event | Calibration) -> None:
        if not self.is_stopped or entry.time_s <= self.end_s:
            self._keep(self._moved(entry))

    def amend(self, amendment: Amendment) -> None:
        old, new = self._moved(amendment.old), amendment.new and self._moved(amendment.new)
        change = replace(self._moved(amendment.change), what=event_change(old, new))
        self._keep(Amendment(old, new, change))

    def add_result(self, result: Result) -> None:
        """Keep what lies within this recording. An update belongs to the last provenance."""
        clock = self._clock
        match result:
            case Provenance():
                self._provenance, moved = result, replace(result, start_s=clock.start_of(result))
                self._trace_starts_s += (clock.origin_s + moved.start_s,)
                self._keep(AnalysisStart(len(self._trace_starts_s), moved))
            case Update():
                assert self._provenance  # it comes before any update
                if inside := clock.update_of(result, self._provenance):
                    self._keep(AnalysisUpdate(len(self._trace_starts_s), inside))
            case Heading():
                self._keep(result)
            case NewRows():
                self._keep(clock.rows_of(result))

    def stop(self, at_s: float) -> None:
        """Take no later samples. Results for the earlier ones are still taken, until `finish`."""
        self._clock.end_s, self.is_stopped = min(self.end_s, at_s), True
        self._clock.refresh()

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
        """Make the session. If it is not whole and in its place, the error says where it is."""
        with self._moving, self._locks:
            self._journal.end()
            wanted, trouble, is_whole = self.path, self._journal.trouble, True
            if trouble and self._copy and (saved := self._copy.finish_alone()):
                self._journal.close()
                raise WorkstationError(f"{trouble} The whole recording was saved as {saved.path}.")
            if trouble:
                is_whole = self._rescue()
            self._journal.close()
            finished = self._finished()
        if finished.path != wanted and not is_whole:
            raise WorkstationError(
                f"{trouble} Only what came after it failed is in {finished.path}. The first part "
                f"is on that disk: once it is back, run: workstation recover {wanted}"
            )
        if finished.path != wanted:
            raise WorkstationError(f"{trouble} The recording was saved as {finished.path} instead.")
        if trouble:
            raise WorkstationError(
                f"{trouble} Only the first {finished.duration_s:.0f} s are in {wanted}."
            )
        self._saved = finished.path
        return finished

    def finish_copy(self) -> str:
        """After `finish`, put the session in the second folder too. Returns any trouble."""
        return self._copy.finish(self._saved) if self._copy else ""

    def status(self) -> TakeStatus:
        return TakeStatus(
            identity=self.identity,
            path=self.path,
            origin_s=self._clock.origin_s,
            started=self._started,
            end_s=self.end_s,
            is_stopped=self.is_stopped,
            paused_s=self._clock.pauses_s[-1][0] if self.is_paused else None,
            saved_until_s=self._journal.saved_until_s,
            disk_left_s=self._journal.disk_left_s,
            trouble=self._journal.trouble,
            copy_trouble=self._copy.journal.trouble if self._copy else None,
            trace_starts_s=self._trace_starts_s,
        )

    def _keep(self, entry: Entry) -> None:
        self._journal.add(entry)
        if self._copy:
            self._copy.journal.add(entry)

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

    def _rescue(self) -> bool:
        """Move to any other disk, since what waits in memory would be lost with this process.

        Returns whether the earlier part came too.
        """
        is_whole = True
        for folder in (sessions_folder(), Path(tempfile.gettempdir())):
            with suppress(WorkstationError):
                is_whole &= self._continue_at(new_session_path(folder, self.path.stem))
            if not self._journal.trouble:
                break
        return is_whole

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
        return replace(entry, time_s=max(entry.time_s - self._clock.origin_s, 0.0))
