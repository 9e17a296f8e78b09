"""One recording, from Record to Stop: moves what it is given onto the session's clock and disk."""

import math
import uuid
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from workstation.devices.rig import Rig
from workstation.model.beat import Beat
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, Subject
from workstation.model.results import Provenance, Update
from workstation.storage.entries import AnalysisStart, AnalysisUpdate, Opening
from workstation.storage.finishing import Finished, finish, journal_of
from workstation.storage.journal_thread import JournalThread
from workstation.storage.lock import locked
from workstation.storage.session_writer import SOFTWARE


@dataclass(frozen=True)
class Record:
    """An order to record."""

    path: Path
    subject: Subject = field(default_factory=dict)
    duration_s: float = math.inf


@dataclass(frozen=True, kw_only=True)
class TakeStatus:
    path: Path
    origin_s: float
    """Where on the device's clock the session's begins."""
    end_s: float
    """On the device's clock; infinite until it is known."""
    is_stopped: bool
    saved_until_s: float
    """On the session's clock."""
    disk_left_s: float
    trouble: str


def require_unrecorded(path: Path) -> None:
    if path.exists():
        raise WorkstationError(f"{path} exists already, and a session is never recorded over.")
    if journal_of(path).exists():
        raise WorkstationError(
            f"{path} is an unfinished recording. Choose another name, and to save that one run: "
            f"workstation recover {path}"
        )


class Take:
    """Its callers speak in the device's clock."""

    def __init__(
        self,
        order: Record,
        rig: Rig,
        channels: Sequence[Channel],
        origin_s: float,
        started: datetime,
    ) -> None:
        self.path = path = order.path
        self.origin_s, self.end_s = origin_s, origin_s + order.duration_s
        self.is_stopped = False
        self._channels = channels
        self._has_samples = False
        self._analyses = 0
        self._provenance: Provenance | None = None
        opening = Opening(
            session_id=str(uuid.uuid4()),
            started=started.isoformat(timespec="milliseconds"),
            software=SOFTWARE,
            subject={**rig.subject, **order.subject, "species": rig.species},
            channels=[replace(c, start_s=self._start_of(c)) for c in channels],
            rig=rig.as_toml(),
        )
        with ExitStack() as stack:
            stack.enter_context(locked(path))
            require_unrecorded(path)
            self._journal = JournalThread(journal_of(path), opening)
            self._lock = stack.pop_all()

    def add_samples(self, block: Block) -> None:
        channel = self._channels[block.first_channel]
        part = block.between(*self._span(channel))
        if part.stop > part.start:
            self._journal.add(replace(part, start=part.start - self._span(channel)[0]))
            self._has_samples = True

    def add_event(self, event: Event) -> None:
        if not self.is_stopped or event.time_s <= self.end_s:
            self._journal.add(replace(event, time_s=max(event.time_s - self.origin_s, 0.0)))

    def begin_analysis(self, provenance: Provenance) -> None:
        self._analyses += 1
        self._provenance = provenance
        moved = replace(provenance, start_s=self._start_of(provenance))
        self._journal.add(AnalysisStart(self._analyses, moved))

    def add_results(self, update: Update) -> None:
        assert self._provenance  # begin_analysis came first
        first, stop = self._span(self._provenance)
        inside = replace(
            update,
            trace_start=update.trace_start - first,
            trace=update.trace[: max(stop - update.trace_start, 0)],
            beats=tuple(b for b in update.beats if self.origin_s <= b.onset_s and self._ends(b)),
            models=tuple(m for m in update.models if self.origin_s <= m.time_s < self.end_s),
            faults=tuple(f for f in update.faults if self.origin_s - f.duration_s < f.time_s),
        )
        if update.trace_start < stop or inside.beats:
            inside = replace(inside, trace_start=min(update.trace_start, stop) - first)
            self._journal.add(AnalysisUpdate(self._analyses, inside.shifted(-self.origin_s)))

    def stop(self, at_s: float) -> None:
        """No later samples are taken. Results for the earlier ones are, until `finish`."""
        self.end_s, self.is_stopped = min(self.end_s, at_s), True

    def finish(self) -> Finished:
        journal = journal_of(self.path)
        with self._lock:
            self._journal.close()
            if not self._has_samples:
                journal.unlink(missing_ok=True)
                raise WorkstationError(f"No sample arrived, so {self.path} was not made.")
            try:
                return finish(self.path)
            except WorkstationError as error:
                raise WorkstationError(
                    f"{error} The first {self._journal.saved_until_s:.0f} s are safe in {journal}. "
                    f"Mend the cause, then run: workstation recover {self.path}"
                ) from error

    def status(self) -> TakeStatus:
        return TakeStatus(
            path=self.path,
            origin_s=self.origin_s,
            end_s=self.end_s,
            is_stopped=self.is_stopped,
            saved_until_s=self._journal.saved_until_s,
            disk_left_s=self._journal.disk_left_s,
            trouble=self._journal.trouble,
        )

    def _ends(self, beat: Beat) -> bool:
        return beat.onset_s + (beat.duration_s if beat.valid else 0) <= self.end_s

    def _span(self, timing: Channel | Provenance) -> tuple[int, int]:
        """The first sample that belongs to this take, and one past the last."""
        first, stop = (
            math.ceil(min((time_s - timing.start_s) * timing.rate_hz - 1e-6, 2.0**62))
            for time_s in (self.origin_s, self.end_s)
        )
        return max(first, 0), max(stop, 0)

    def _start_of(self, timing: Channel | Provenance) -> float:
        start_s = timing.start_s + self._span(timing)[0] / timing.rate_hz - self.origin_s
        return round(start_s, 9) + 0.0
