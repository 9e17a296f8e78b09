"""The rig in use, and its sessions: the one that is running, and those that are still closing."""

from dataclasses import replace
from pathlib import Path

from workstation.devices.rig import Rig
from workstation.hosting.catalog import Catalog
from workstation.live.recorder_client import News
from workstation.live.rigs import remember_rig, rigs_folder, update_rig
from workstation.live.session import LiveSession
from workstation.model.clock import before_recording
from workstation.model.recording import Subject, without_animal
from workstation.recording.messages import Saved
from workstation.recording.take import RecordOrder
from workstation.runtime.worker import Failure
from workstation.sessions.timeline import Timeline
from workstation.sessions.writing.places import new_session_path


class Bench:
    """Starts and ends the live sessions of one window. `poll` it often; nothing here waits."""

    def __init__(self, rig: Rig, rig_path: Path | None = None) -> None:
        self.rig, self.rig_path = rig, rig_path
        """The rig's `subject` is the animal on the table. Changes are written to `rig_path`."""
        self.last_subject: Subject = {}
        """The animal that was recorded last."""
        self.catalog: Catalog | None = None
        self.session: LiveSession | None = None
        self.timeline = Timeline(signals=[])
        """The newest session's, which stays when that ends."""
        self.is_quitting = False
        self._ending: list[LiveSession] = []
        self._wants_start = False
        self._stops_seen = 0
        self._comments: list[str] = []

    @property
    def subject(self) -> Subject:
        return {**self.rig.subject, "species": self.rig.species}

    @property
    def is_recording(self) -> bool:
        return bool(self.session and self.session.recorder.is_recording)

    @property
    def is_idle(self) -> bool:
        """Whether every session has closed."""
        return not self.session and not self._ending

    def start(self, at_once: RecordOrder | None = None) -> None:
        """Begin a session, which previews unless it is to record `at_once`."""
        self.end()
        remember_rig(self.rig, self.rig_path)
        self._stops_seen = 0
        self.session = LiveSession(self.rig, isolated=True, at_once=at_once, catalog=self.catalog)
        self.timeline = self.session.timeline

    def restart_with(self, rig: Rig, path: Path | None) -> None:
        """Preview another rig, once the old session has let go of the device."""
        self.rig, self.rig_path, self._wants_start = rig, path, True
        self.end()

    def keep(self, rig: Rig) -> None:
        """Take a rig that differs only in what needs no new session, and write it to its file.

        If that fails, the rig is still in use, and the error says why.
        """
        self.rig = rig
        if self.session:
            self.session.recorder.arrange(rig.layout)
            self.session.use_limits(rig.alarms)
        try:
            if self.rig_path and (rig.is_hardware or self.rig_path.parent == rigs_folder()):
                update_rig(rig, self.rig_path)
        finally:
            remember_rig(rig, self.rig_path)

    def change_subject(self, subject: Subject) -> None:
        """Describe the animal anew. A recording under way gets it too, with an audit entry."""
        old = self.subject
        own = {key: value for key, value in subject.items() if key != "species"}
        self.rig = self.rig.model_copy(update={"subject": own})
        if self.session and not self.is_recording:
            self.session.weigh(own)
        elif self.session and self.subject != old:
            self.session.change_subject(old, self.subject)

    def hold_comment(self, text: str) -> bool:
        """Keep a comment for the next recording, unless it may be about the animal before."""
        if is_kept := not self.last_subject or self.rig.subject != without_animal(self.rig.subject):
            self._comments.append(before_recording(text))
        return is_kept

    def record(self, folder: Path, copy_folder: Path | None = None) -> None:
        """Record the animal on the table, in a new file."""
        if self.session:
            self.session.recorder.seal_stopped()
            self._follow_stops()
        path = new_session_path(folder, str(self.rig.subject.get("id", "")))
        order = RecordOrder(path, copy_folder=copy_folder, comments=tuple(self._comments))
        if (session := self.session) and not session.recorder.status.has_ended:
            if session.recorder.stop_count:
                session.clear_screen()
            subject = dict.fromkeys(session.rig.subject, "") | self.rig.subject
            session.recorder.record(replace(order, subject=subject))
        else:
            self.start(order)

    def end(self) -> None:
        if self.session:
            self.session.close()
            self._ending.append(self.session)
        self.session = None

    def end_if_done(self) -> None:
        """End a session whose recorder has gone, or that only has to be quit."""
        if session := self.session:
            is_idle = not session.recorder.saving and not session.recorder.is_recording
            if session.recorder.has_closed or (self.is_quitting and is_idle):
                self.end()

    def poll(self) -> list[News]:
        """Return what has happened. A recording that could not be saved cancels quitting."""
        news = [x for each in (*self._ending, *filter(None, [self.session])) for x in each.poll()]
        self._follow_stops()
        if any(isinstance(x, Saved) and isinstance(x.outcome, Failure) for x in news):
            self.is_quitting = False
        self._ending = [session for session in self._ending if not session.recorder.has_closed]
        if self._wants_start and not self._ending:
            self._wants_start = False
            if not (self.session or self.is_quitting):
                self.start()
        return news

    def _follow_stops(self) -> None:
        """Once a recording has stopped, whatever comes next is another animal."""
        if (session := self.session) and session.recorder.stop_count > self._stops_seen:
            self._stops_seen = session.recorder.stop_count
            self.last_subject = self.subject
            self._comments.clear()
            self.rig = self.rig.model_copy(update={"subject": without_animal(self.rig.subject)})
            if not (self.is_quitting or session.recorder.status.has_ended):
                session.begin_next_animal(self.rig.subject)
