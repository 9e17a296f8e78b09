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
from workstation.model.annotations.alarms import ALARM_EVENT, beginning_of, is_on
from workstation.model.annotations.audit import Change
from workstation.model.annotations.notes import Edit
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.clock import local_time_zone
from workstation.model.clock_table import ClockTable, Tick
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, Subject
from workstation.model.results.analysis import Provenance, Result, Update
from workstation.model.results.heading import Heading, NewRows
from workstation.recording.take_clock import TakeClock
from workstation.sessions.writing.places import (
    new_session_path,
    require_unrecorded,
    sessions_folder,
)
from workstation.storage import unfinished
from workstation.storage.draft import Draft
from workstation.storage.files import NotInPlace
from workstation.storage.finishing import Finished, finish, retire_if_held
from workstation.storage.hdf5.session_writer import SOFTWARE
from workstation.storage.journal.entries import (
    AnalysisStart,
    AnalysisUpdate,
    Arranged,
    Closing,
    Entry,
    Opening,
    Started,
)
from workstation.storage.journal.names import journal_of, recover_command
from workstation.storage.journal.thread import JournalThread
from workstation.storage.lock import locked
from workstation.storage.other_places import answering, forget_places, journals_at, remember_places
from workstation.storage.second_copy import SecondCopy

LOW_DISK_S = 1800.0
"""With less room than this, the user is warned."""
_LOST_S = 30.0
"""A session ends with its last sample, unless every device had been silent this long at Stop."""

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
        self._headings: dict[str, Heading] = {}
        self._saved: Path | None = None
        self._left_behind: list[Path] = []
        """The places that it moved from without their samples."""
        self._events_end_s = clock.end_s
        self._alarms: list[Event] = []
        """Those that are on."""
        subject = {k: v for k, v in {**rig.subject, **order.subject}.items() if v != ""}
        opening = Opening(
            session_id=self.identity,
            started=self._started,
            time_zone=local_time_zone(started),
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
        self._remember_places()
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

    def add(self, entry: Event | Calibration | Edit | Arranged) -> None:
        if isinstance(entry, Arranged):
            self._keep(entry)
        elif isinstance(entry, Edit):
            self._keep(self._moved_edit(entry))
        elif not self.is_stopped or entry.time_s <= self._events_end_s:
            if isinstance(entry, Event) and entry.kind == ALARM_EVENT:
                self._alarms = [x for x in self._alarms if x != beginning_of(entry)]
                self._alarms += [entry] if is_on(entry) else []
                entry = self._cut_to_fit(entry)
            self._keep(self._moved(entry))

    def add_result(self, result: Result) -> None:
        """Keep what lies within this recording. An update belongs to the last provenance."""
        clock = self._clock
        match result:
            case Provenance():
                self._provenance = result
                moved = replace(result, start_s=clock.start_of(result))
                self._trace_starts_s += (clock.origin_s + moved.start_s,)
                self._keep(AnalysisStart(len(self._trace_starts_s), moved))
            case Update():
                assert self._provenance  # it comes before any update
                if inside := clock.update_of(result, self._provenance):
                    self._keep(AnalysisUpdate(len(self._trace_starts_s), inside))
            case Heading():
                self._headings[result.name] = result
                self._keep(result)
            case NewRows():
                self._keep(clock.rows_of(result, self._headings[result.name]))

    def stop(self, at_s: float, now_s: float = 0.0) -> None:
        """Take no later samples. Results for the earlier ones are still taken, until `finish`.

        `now_s` lies later if the device has fallen silent, and events are taken up to then.
        """
        if self.is_stopped:
            return
        self.is_stopped = True
        self._events_end_s = min(self.end_s, max(at_s, now_s))
        self._clock.end_s = min(self.end_s, at_s)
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
            for alarm in self._alarms:
                self.add(replace(alarm, duration_s=self._end_of_events_s() - alarm.time_s))
            self._end_journals()
            try:
                return self._finish_in_place() if not self._journal.trouble else self._salvage()
            finally:
                self._draft.give_up()
                self._journal.close()

    def finish_copy(self) -> str:
        """After `finish`, put the session in the second folder too. Returns any trouble."""
        trouble = self._copy.finish(self._saved, self._own_journals) if self._copy else ""
        if len(places := self._places()) > 1:
            forget_places(self.identity, places)
        return trouble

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

    def _end_journals(self) -> None:
        end_s = None
        if self.is_stopped and self._events_end_s - self.end_s > _LOST_S:
            end_s = self._events_end_s - self._clock.origin_s
        self._keep(Closing(end_s))
        self._journal.end()

    def _end_of_events_s(self) -> float:
        """When it was stopped, or else how far it has come."""
        if self.is_stopped:
            return self._events_end_s
        return self._clock.origin_s + self._journal.saved_until_s

    def _cut_to_fit(self, alarm: Event) -> Event:
        """Leave an alarm only the part of its length that lies within this recording."""
        if is_on(alarm):
            return alarm
        start_s = max(alarm.time_s, self._clock.origin_s)
        stop_s = min(alarm.time_s + alarm.duration_s, self._events_end_s)
        return replace(alarm, duration_s=max(stop_s - start_s, 0.0))

    def _places(self) -> list[Path]:
        return [self.path, *self._left_behind, *([self._copy.path] if self._copy else [])]

    def _remember_places(self) -> None:
        unfinished.remember(self.path)
        if len(places := self._places()) > 1:
            remember_places(self.identity, places)

    def _own_journals(self) -> list[Path]:
        return journals_at([self.path, *self._left_behind])

    def _other_journals(self) -> list[Path]:
        spare = self._copy.ended_journals() if self._copy else []
        return [*spare, *journals_at(self._left_behind)]

    def _continue_at(self, path: Path) -> bool:
        self._draft.give_up()
        with ExitStack() as stack:
            stack.enter_context(locked(path))
            require_unrecorded(path)
            is_whole = self._journal.move(journal_of(path))
            self._locks.push(stack.pop_all())
        self._left_behind += [] if is_whole else [self.path]
        self.path = path
        self._remember_places()
        return is_whole

    def _salvage(self) -> Finished:
        """Save what can be saved of a recording whose disk has failed, and raise to say where."""
        wanted = self.path
        trouble = self._journal.trouble
        self._draft.give_up()
        if self._copy and self._copy.is_whole() and (saved := self._copy.finish_alone()):
            raise WorkstationError(f"{trouble} The whole recording was saved as {saved.path}.")
        self._rescue()
        finished = self._finish_in_place()
        if finished.path == wanted:
            self._saved = None  # the second folder may have more
            raise WorkstationError(
                f"{trouble} Only the first {finished.duration_s:.0f} s are in {wanted}."
            )
        if wanted in self._left_behind:
            copied = ", or is in the second folder," if self._copy else ""
            raise WorkstationError(
                f"{trouble} Only what came after it failed{copied} is in {finished.path}. "
                f"Once that disk is back, this joins the two parts: {recover_command(wanted)}"
            )
        raise WorkstationError(f"{trouble} The recording was saved as {finished.path} instead.")

    def _rescue(self) -> None:
        """Move to any other disk, since what waits in memory would be lost with this process."""
        for folder in (sessions_folder(), Path(tempfile.gettempdir())):
            with suppress(WorkstationError):
                self._continue_at(new_session_path(folder, self.path.stem))
            if not self._journal.trouble:
                break

    def _finish_in_place(self) -> Finished:
        journal = journal_of(self.path)
        self._journal.close()
        if not self._has_samples:
            journal.unlink(missing_ok=True)
            if self._copy:
                self._copy.discard()
            raise WorkstationError(f"No sample arrived, so {self.path} was not made.")
        try:
            finished = self._draft.finished() or finish(self.path, others=self._other_journals)
        except NotInPlace:
            raise
        except WorkstationError as error:
            raise WorkstationError(
                f"{error} The first {self._journal.saved_until_s:.0f} s are safe in {journal}. "
                f"Mend the cause, then run: {recover_command(self.path)}"
            ) from error
        unfinished.forget(self.path)
        self._saved = finished.path
        for place in answering(self._left_behind):
            retire_if_held(place, by=finished.path)
        self._left_behind = [x for x in self._left_behind if not _is_cleared(x)]
        return finished

    def _moved_edit(self, edit: Edit) -> Edit:
        """Put an edit on the session's clock. The words for one of an event give its times."""
        change = self._moved(edit.change)
        old, new = (
            next((self._moved(row) for row in rows if isinstance(row, Event)), None)
            for rows in (edit.removed, edit.added)
        )
        if not (old or new):
            return replace(edit, change=change)
        moved = Edit.of_event(old, new)
        return replace(moved, change=replace(change, what=moved.change.what))

    def _moved(self, entry: TimedT) -> TimedT:
        return replace(entry, time_s=max(entry.time_s - self._clock.origin_s, 0.0))


def _is_cleared(place: Path) -> bool:
    """Whether a place is known to have no journal left."""
    return bool(answering([place])) and not journal_of(place).exists()
