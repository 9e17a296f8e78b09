"""The window's end of the link to the recorder: orders out, and the state of its recordings in."""

import time
from dataclasses import replace
from pathlib import Path
from typing import assert_never

from workstation.devices.rig import Rig
from workstation.model.block import Block
from workstation.model.clock_table import Tick
from workstation.model.recording import Event
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.recording import cuff_drive, messages, recorder
from workstation.recording.messages import Incomplete, Order, Report, Saved, Status, Waiting
from workstation.recording.take import RecordOrder, TakeStatus
from workstation.runtime.log import report_anew
from workstation.runtime.worker import Failure, Link, Process, Thread
from workstation.storage.journal.entries import Arranged
from workstation.storage.journal.names import recover_command

News = Event | Saved | Incomplete | Failure | Waiting
_SOUND_S = 5.0


class RecorderClient:
    """Starts a recorder, sends it orders, and follows its state.

    Nothing here waits. An `isolated` recorder has its own process, safe from this one's.
    """

    def __init__(self, rig: Rig, *, isolated: bool, at_once: RecordOrder | None) -> None:
        report_anew()
        self.status = Status(heard_at=time.monotonic())
        self.saving: dict[str, Path] = {}
        """The recordings that have begun and whose files are not yet made."""
        self.was_cut_off = False
        """The recorder died in a recording that had been going well."""
        self.stop_count = 0
        """How many recordings have been stopped, and have all their results."""
        self.is_closing = False
        self._has_failed = False
        self._has_opened = False
        self._is_ordered = at_once is not None
        self._sealed: str | None = None
        self._link: Link[Order, Report] = (
            Process(recorder.serve, rig, at_once, expendable=False)
            if isolated
            else Thread(recorder.serve, rig, at_once)
        )

    @property
    def take(self) -> TakeStatus | None:
        """The recording under way, if there is one."""
        take = self.status.take
        return take if take and not take.is_stopped and not self.has_closed else None

    @property
    def is_recording(self) -> bool:
        """True from the order on, though the recorder may not have begun yet."""
        return bool(self.take) or (self._is_ordered and not self.has_closed)

    @property
    def has_closed(self) -> bool:
        return self._link.has_ended

    def record(self, order: RecordOrder) -> None:
        self._is_ordered = True
        report_anew()
        self._link.send(order)

    def seal_stopped(self) -> None:
        """Finish a stopped recording at once, without waiting for its last results."""
        if self.status.take and self.status.take.is_stopped:
            self._seal()

    def stop(self) -> None:
        self._link.send(messages.Stop())

    def pause(self, *, is_on: bool) -> None:
        self._link.send(messages.Pause(is_on))

    def answer(self, question: str, *, is_same: bool) -> None:
        """Say whether the device that one of the status's questions is about is ours."""
        self._link.send(messages.Answer(question, is_same))

    def arrange(self, layout: ChartLayout) -> None:
        """Have this recording, and later ones, keep the window's layout."""
        self._link.send(Arranged(layout.as_json()))

    def send(self, order: Order) -> None:
        self._link.send(order)

    def receive(self, wait_s: float) -> list[Report]:
        """Take what has come. Each message must then be given to `follow`."""
        return self._link.receive(wait_s)

    def add_event(self, event: Event) -> None:
        self._link.send(event)

    def note(
        self, text: str, kind: str = "note", time_s: float | None = None, channel: str = ""
    ) -> None:
        time_s = self.status.now_s if time_s is None else time_s
        self.add_event(Event(time_s=time_s, kind=kind, text=text, channel=channel))

    def move(self, path: Path) -> None:
        self._link.send(messages.Move(path))

    def order_cuffs(self, order: cuff_drive.Order) -> None:
        self._link.send(order)

    def intervene(self, name: str) -> None:
        self._link.send(messages.Intervene(name))

    def close(self) -> None:
        """End the device. A recording is finished first, with the results that it has so far."""
        self.is_closing = True
        self._link.close()

    def _seal(self) -> None:
        """Let the recorder finish a stopped recording, for which no more results will come."""
        self._link.send(messages.Seal())
        self._sealed = self.status.take.identity if self.status.take else None
        self.status = replace(self.status, take=None)
        self.stop_count += 1

    def follow(self, message: Report) -> list[News]:
        """Update the state from one of the recorder's messages, and return it if it is news."""
        match message:
            case messages.Opened():
                self._has_opened = True
            case Status(take=take):
                is_sealed = take and take.identity == self._sealed
                self.status = replace(message, take=None) if is_sealed else message
                if take:
                    self._is_ordered &= take.is_stopped and take.identity in self.saving
                    self.saving[take.identity] = take.path
            case Saved():
                self.saving.pop(message.identity, None)
            case Failure():
                self._has_failed = not self._has_opened
                self._is_ordered = False
            case Block() | Tick() | Event() | Incomplete() | Waiting():
                pass
            case _:
                assert_never(message)
        return [message] if isinstance(message, News) else []

    def after_closing(self) -> list[News]:
        """Report a recorder that ended unasked, and each recording that it left unfinished."""
        news: list[News] = []
        if not self.is_closing and not self._has_failed:
            news.append(Failure("The recorder ended unexpectedly."))
            take = self.status.take
            self.was_cut_off = bool(take and not take.is_stopped and take.saved_until_s > _SOUND_S)
        for path in self.saving.values():
            advice = f"{path} is unfinished. To save it, run: {recover_command(path)}"
            news.append(Saved(path, Failure(advice)))
        self.saving.clear()
        self.close()
        return news
