"""The rig in use, and its sessions: the one that is running, and those that are still closing."""

from workstation.devices.rig import Rig
from workstation.hosting.catalog import Catalog
from workstation.live.recorder_client import News
from workstation.live.rigs import remember_rig
from workstation.live.session import LiveSession
from workstation.recording.recorder import Saved
from workstation.recording.take import RecordOrder
from workstation.runtime.worker import Failure
from workstation.sessions.timeline import Timeline


class Bench:
    """Starts and ends the live sessions of one window. `poll` it often; nothing here waits."""

    def __init__(self, rig: Rig) -> None:
        self.rig = rig
        self.catalog: Catalog | None = None
        self.session: LiveSession | None = None
        self.timeline = Timeline(signals=[])
        """The newest session's, which stays when that ends."""
        self.is_quitting = False
        self._ending: list[LiveSession] = []
        self._wants_start = False

    @property
    def is_recording(self) -> bool:
        return bool(self.session and self.session.is_recording)

    @property
    def is_idle(self) -> bool:
        """Whether every session has closed."""
        return not self.session and not self._ending

    def start(self, at_once: RecordOrder | None = None) -> None:
        """Begin a session, which previews unless it is to record `at_once`."""
        self.end()
        remember_rig(self.rig)
        self.session = LiveSession(self.rig, isolated=True, at_once=at_once, catalog=self.catalog)
        self.timeline = self.session.timeline

    def restart_with(self, rig: Rig) -> None:
        """Preview another rig, once the old session has let go of the device."""
        self.rig, self._wants_start = rig, True
        self.end()

    def keep(self, rig: Rig) -> None:
        """Take a rig that differs only in its gains or limits, and go on sampling."""
        self.rig = rig
        remember_rig(rig)

    def record(self, order: RecordOrder) -> None:
        if self.session and not self.session.status.has_ended:
            self.session.record(order)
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
            is_idle = not session.saving and not session.is_recording
            if session.has_closed or (self.is_quitting and is_idle):
                self.end()

    def poll(self) -> list[News]:
        """Return what has happened. A recording that could not be saved cancels quitting."""
        news = [x for each in (*self._ending, *filter(None, [self.session])) for x in each.poll()]
        if any(isinstance(x, Saved) and isinstance(x.outcome, Failure) for x in news):
            self.is_quitting = False
        self._ending = [session for session in self._ending if not session.has_closed]
        if self._wants_start and not self._ending:
            self._wants_start = False
            if not (self.session or self.is_quitting):
                self.start()
        return news
