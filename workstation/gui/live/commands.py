"""What the live window's buttons, keys and banners do to a recording."""

import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from workstation.gui.forms.event_form import EventForm
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.banners import Banners
from workstation.live.bench import Bench
from workstation.model.annotations.breaks import pauses_in
from workstation.model.errors import WorkstationError
from workstation.model.recording import USERS_KINDS, Event
from workstation.model.results.volume import checked_text
from workstation.sessions.writing.places import new_session_path

_DOUBLE_PRESS_S = 1.0
_STOP_ASKED_MS = 15_000
_ASKED = "record or stop"


class Commands(QObject):
    """Acts on the bench, opens its dialogs over `parent`, and asks and reports in banners."""

    beginning = Signal()
    stopping = Signal()
    """Just before a recording stops, so that a comment that is half typed can still be entered."""
    wants_calibration = Signal()

    def __init__(
        self, parent: QWidget, bench: Bench, banners: Banners, preferences: Preferences
    ) -> None:
        super().__init__(parent)
        self._parent, self._bench, self._preferences = parent, bench, preferences
        self._banners, self._say = banners, banners.say
        self._pressed_at = 0.0
        self._asked = QTimer(self, singleShot=True, interval=_STOP_ASKED_MS)
        self._asked.timeout.connect(partial(self._say, _ASKED, ""))

    def attempt(self, act: Callable[[], object]) -> None:
        try:
            act()
        except WorkstationError as error:
            self._say("recorder", str(error))

    def preview(self) -> None:
        if not self._bench.session:
            self.beginning.emit()
            self._bench.start()

    def end_preview(self) -> None:
        if not self._bench.is_recording:
            self._bench.end()

    def toggle_record(self) -> None:
        """Record or stop, or first ask. A second press says yes, unless it is within a second."""
        if time.monotonic() - self._pressed_at < _DOUBLE_PRESS_S:
            return
        self._pressed_at, bench = time.monotonic(), self._bench
        is_answer = self._banners.has(_ASKED) and bench.is_recording == self._asked.isActive()
        if is_answer or not (bench.is_recording or bench.rig.uncalibrated()):
            (self.stop if bench.is_recording else self.record)()
        elif bench.is_recording:
            no_id = "" if bench.rig.subject.get("id") else " This animal has no ID yet."
            answers = ("Stop and save", self.stop), ("Keep recording", self._asked.stop)
            self._say(
                _ASKED, f"Stop recording? It goes on until you say so.{no_id}", "question", *answers
            )
            self._asked.start()
        else:
            names = ", ".join(bench.rig.uncalibrated())
            answers = ("Record anyway", self.record), ("Calibrate…", self.wants_calibration.emit)
            self._say(_ASKED, f"Not recording yet. Not calibrated: {names}.", "question", *answers)

    def record(self) -> None:
        for topic in (_ASKED, "recorder", "note", "saved"):
            self._say(topic, "")
        self.beginning.emit()
        self.attempt(
            partial(self._bench.record, self._preferences.folder, self._preferences.copy_folder)
        )

    def stop(self) -> None:
        self._say(_ASKED, "")
        self._asked.stop()
        if self._bench.session and self._bench.is_recording:
            self.stopping.emit()
            self._bench.session.recorder.stop()

    def toggle_pause(self) -> None:
        if (session := self._bench.session) and session.recorder.take:
            session.recorder.pause(is_on=session.recorder.take.paused_s is None)

    def stop_and_quit(self) -> None:
        self._bench.is_quitting = True
        self.stop()

    def move_recording(self) -> None:
        session, name = self._bench.session, str(self._bench.rig.subject.get("id", ""))
        if (
            session
            and session.recorder.take
            and (folder := self.ask_folder("Where the recording goes on"))
        ):
            self.attempt(lambda: session.recorder.move(new_session_path(folder, name)))

    def choose_folder(self) -> None:
        if folder := self.ask_folder("Folder for sessions"):
            self._preferences.folder = folder
            self._preferences.save()

    def toggle_copy_folder(self) -> None:
        """Choose a second folder, which gets a copy of each recording, or do without it."""
        preferences = self._preferences
        folder = (
            None if preferences.copy_folder else self.ask_folder("A second folder, on another disk")
        )
        if folder and folder.resolve() == preferences.folder.resolve():
            self._say("copy", "That is the folder for sessions. Choose another, on another disk.")
            return
        preferences.copy_folder = folder
        preferences.save()
        self._say("copy", f"Each recording also goes to {folder}." if folder else "", "notice")

    def ask_folder(self, title: str) -> Path | None:
        name = QFileDialog.getExistingDirectory(self._parent, title, str(self._preferences.folder))
        return Path(name) if name else None

    def intervene(self, name: str) -> None:
        if self._bench.session:
            self._bench.session.recorder.intervene(name)

    def now_s(self) -> float:
        return self._bench.session.recorder.status.now_s if self._bench.session else 0.0

    def add_note(self, text: str, kind: str, time_s: float) -> bool:
        """Add a comment, a dose or a cardiac output. False if its text must be typed again."""
        self._say("note", "")
        try:
            text = checked_text(kind, text)
        except WorkstationError as error:
            self._say("note", str(error))
            return False
        if self._bench.session:
            self._bench.session.recorder.note(text, kind, time_s)
        if not self._bench.is_recording:
            fate = "is not saved. To keep comments for the next animal, enter its ID first"
            if self._bench.hold_comment(text):
                fate = "is not saved yet. It goes at the start of the next recording"
            self._say("note", f"Not recording, so '{text}' {fate}.")
        return True

    def add_row(self, interval: Event) -> None:
        """Keep a row of the data table."""
        session = self._bench.session
        if (
            not (session and session.recorder.take)
            or interval.time_s < session.recorder.take.origin_s
        ):
            raise WorkstationError(
                "Only a stretch that has been recorded can go in the data table."
            )
        stop_s = interval.time_s + interval.duration_s
        pauses_s = pauses_in(session.timeline.events, math.inf)
        if any(start_s < stop_s and interval.time_s < end_s for start_s, end_s in pauses_s):
            raise WorkstationError("Part of that stretch was paused, and so was not recorded.")
        session.recorder.add_event(interval)

    def edit_event(self, event: Event) -> None:
        if (session := self._bench.session) and event.kind in USERS_KINDS:
            timeline = session.timeline
            amend = partial(session.amend, event)
            EventForm(self._parent, event, timeline.zero_s, amend, timeline.excludable)
