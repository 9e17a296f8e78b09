"""The window that is open while the animal is on the table."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent, QResizeEvent
from PySide6.QtWidgets import QFileDialog, QMainWindow, QWidget

from workstation.devices.rig import AnalysisSettings, Rig, load_rig
from workstation.devices.settings import SimulatorSettings
from workstation.gui.chart.view import View
from workstation.gui.live import sound
from workstation.gui.live.alarms import Alarms
from workstation.gui.live.announcer import Announcer
from workstation.gui.live.calibration_dialog import CalibrationDialog
from workstation.gui.live.cuff_panel import CuffPanel
from workstation.gui.live.menus import LiveMenus
from workstation.gui.live.note_bar import NoteBar
from workstation.gui.live.transport import Transport
from workstation.gui.opening import accept_drops
from workstation.gui.panels.event_form import EventForm, checked_text
from workstation.gui.panels.event_list import EventList
from workstation.gui.panels.method_panel import MethodPanel
from workstation.gui.panels.numbers import Numbers
from workstation.gui.preferences import Preferences
from workstation.gui.setup.dialog import SetupDialog
from workstation.gui.setup.limits import LimitsForm
from workstation.gui.widgets.banners import Banners
from workstation.gui.widgets.frames import FrameTimer
from workstation.gui.widgets.plain import column, label, row
from workstation.gui.widgets.theme import THEMES, apply_theme
from workstation.hosting.catalog import Catalog
from workstation.live.alarms import LimitWatch, equipment_alarms
from workstation.live.readout import Readout
from workstation.live.rigs import remember_rig
from workstation.live.session import LiveSession
from workstation.model.errors import WorkstationError
from workstation.model.recording import USERS_KINDS, Event
from workstation.model.results import Method
from workstation.model.species import species_named
from workstation.recording.recorder import Saved
from workstation.recording.take import RecordOrder
from workstation.runtime.log import survived
from workstation.runtime.worker import Failure
from workstation.sessions.places import new_session_path
from workstation.sessions.timeline import Timeline

_PANELS_EVERY_S = 0.25
_BEATS_SHOWN = 12
_DOUBLE_PRESS_S = 1.0


class LiveWindow(QMainWindow):
    saved = Signal(object)
    """A recording's `Finished`, or its `Failure`."""

    def __init__(self, rig: Rig, preferences: Preferences, catalog: Future[Catalog]) -> None:
        super().__init__()
        self.rig, self.preferences = rig, preferences
        self.session: LiveSession | None = None
        self._ending: list[LiveSession] = []
        self._coming_catalog: Future[Catalog] | None = catalog
        self._catalog: Catalog | None = None
        self._is_quitting = False
        self._panels_at = self._pressed_at = 0.0
        self.view = View("Press Preview to see the signals, or Record to save them.")
        self.transport = Transport(
            self.toggle_preview,
            self.toggle_record,
            self.view.viewport.follow,
            self.set_up,
            self.calibrate,
        )
        self.banners = Banners()
        remedies = {"disk": ("Go on in another folder…", self.move_recording)}
        self.alarms = Alarms(self.banners, remedies, self._log_alarm)
        self.announcer = Announcer(self)
        self._limits = LimitWatch()
        self._wants_start = False
        self.numbers = Numbers()
        self.methods = MethodPanel(self.use_method)
        self.cuffs = CuffPanel(self.switch_method)
        self.events = EventList(self.view.viewport.centre_on, self._edit_event)
        self.notes = NoteBar(preferences, self._now_s, self._add_note)
        self._side = QWidget()
        self._lay_out()
        self._menus = LiveMenus(self)
        accept_drops(self, preferences)
        apply_theme(THEMES[preferences.theme])
        self._adopt(rig)
        self._timer = FrameTimer(self, self.tick)

    def start(self, at_once: RecordOrder | None = None) -> None:
        self._end_session()
        self.banners.say("recorder", "")
        self.banners.say("welcome", "")
        self.view.viewport.follow()
        remember_rig(self.rig)
        self._limits = LimitWatch()
        self.methods.show_method(self.rig.analysis.method)
        self.session = LiveSession(self.rig, isolated=True, at_once=at_once, catalog=self._catalog)

    def use_rig(self, rig: Rig) -> None:
        if not self._is_recording:
            self._adopt(rig)
            self._end_session()
            self._wants_start = True  # once the old session has let go of the device

    def set_up(self) -> None:
        if not self._is_recording and not self.findChild(SetupDialog):
            self._end_session()
            subject = {**self.rig.subject, "id": self.transport.subject.text().strip()}
            SetupDialog(self, self.rig.model_copy(update={"subject": subject}), self.use_rig)

    def calibrate(self) -> None:
        if self.session and self.session.signals and not self.findChild(CalibrationDialog):
            CalibrationDialog(
                self, self.session, lambda steps: self._keep(self.rig.calibrated(steps))
            )

    def edit_limits(self) -> None:
        LimitsForm(
            self, self.rig.alarms, lambda x: self._keep(self.rig.model_copy(update={"alarms": x}))
        )

    def move_recording(self) -> None:
        session, name = self.session, self.transport.subject.text()
        if session and session.take and (folder := self.ask_folder("Where the recording goes on")):
            self._attempt("recorder", lambda: session.move(new_session_path(folder, name)))

    def switch_method(self, method: Method) -> None:
        """For this session alone: a cuff's readings must not be saved with the rig."""
        self.methods.show_method(method)
        self.banners.say("analysis", "")
        if self.session:
            self.session.use(method, self._catalog)

    def ask_folder(self, title: str) -> Path | None:
        name = QFileDialog.getExistingDirectory(self, title, str(self.preferences.folder))
        return Path(name) if name else None

    def use_method(self, method: Method) -> None:
        self.rig = self.rig.model_copy(update={"analysis": AnalysisSettings.of(method)})
        self.switch_method(method)

    def toggle_preview(self) -> None:
        if not self.session:
            self.start()
        elif not self._is_recording:
            self._end_session()

    def toggle_record(self) -> None:
        """A second press within a second is a slip: it must not stop what the first began."""
        if time.monotonic() - self._pressed_at < _DOUBLE_PRESS_S:
            return
        self._pressed_at = time.monotonic()
        if self.session and self._is_recording:
            self.notes.enter()
            self.session.stop()
        else:
            self._attempt("recorder", self._record)

    def intervene(self, name: str) -> None:
        if self.session:
            self.session.intervene(name)

    def choose_rig(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Open a rig", "", "Rigs (*.toml)")[0]:
            self._attempt("recorder", lambda: self.use_rig(load_rig(Path(name))))

    def choose_folder(self) -> None:
        if folder := self.ask_folder("Folder for sessions"):
            self.preferences.folder = folder
            self.preferences.save()

    def toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def stop_and_quit(self) -> None:
        self._is_quitting = True
        if self.session and self._is_recording:
            self.notes.enter()
            self.session.stop()

    def tick(self) -> None:
        self._poll()
        if session := self.session:
            with survived(partial(self.banners.say, "unexpected")):  # the alarms must still come
                session.look_at(self.view.viewport.start_s, self.view.viewport.end_s)
                last_s = session.status.now_s if session.is_silent else session.timeline.end_s
                self.view.draw(session.timeline, THEMES[self.preferences.theme], last_s)
            is_idle = not session.saving and not session.is_recording
            if session.has_closed or (self._is_quitting and is_idle):
                self._end_session()
            if session.was_cut_off and not self._is_quitting:
                self._record_anew()
        if self._is_quitting and not self.session and not self._ending:
            self.close()
        elif time.monotonic() - self._panels_at >= _PANELS_EVERY_S:
            self._panels_at = time.monotonic()
            self._update_panels()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._is_recording and not self._is_quitting:
            question = "A recording is running. It goes on unless you stop it."
            self.banners.say(
                "quit", question, "warning", ("Stop, save and quit", self.stop_and_quit)
            )
        elif self.session or self._ending:
            self.stop_and_quit()
        else:
            self._timer.stop()
            return
        event.ignore()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._side.setFixedWidth(max(round(0.21 * self.width()), 310))

    @property
    def _is_recording(self) -> bool:
        return bool(self.session and self.session.is_recording)

    def _poll(self) -> None:
        for each in [*self._ending, *filter(None, [self.session])]:
            for item in each.poll():
                self.announcer.tell(item)
                if isinstance(item, Saved):
                    self._is_quitting &= not isinstance(item.outcome, Failure)
                    self.saved.emit(item.outcome)
        self._ending = [session for session in self._ending if not session.has_closed]
        if self._wants_start and not self._ending:
            self._wants_start = False
            if not (self.session or self._is_quitting):
                self.start()

    def _lay_out(self) -> None:
        side = column(self.numbers, self.methods, label("EVENTS", "heading"), self.events)
        side.setContentsMargins(14, 4, 10, 0)
        side.setStretch(0, 5)
        side.setStretch(3, 2)
        self._side.setLayout(side)
        middle = row(self.view, self._side, spacing=0)
        whole = column(self.transport, self.banners, self.cuffs, middle, self.notes, spacing=0)
        whole.setStretch(3, 1)
        central = QWidget()
        central.setLayout(whole)
        self.setCentralWidget(central)
        self.setWindowTitle("Aortic Workstation")

    def _adopt(self, rig: Rig) -> None:
        self.rig = rig
        self.view.viewport.span_s = _BEATS_SHOWN * species_named(rig.species).resting_beat_s
        self.transport.show_rig(rig)
        self.methods.show_method(rig.analysis.method)
        self._update_panels()

    def _record(self) -> None:
        subject_id = self.transport.subject.text().strip()
        subject = {"id": subject_id} if subject_id else {}
        order = RecordOrder(new_session_path(self.preferences.folder, subject_id), subject)
        for topic in ("recorder", "note", "saved"):
            self.banners.say(topic, "")
        if self.session and not self.session.status.has_ended:
            self.session.record(order)
        else:
            self.start(order)

    def _record_anew(self) -> None:
        self._attempt("recorder", self._record)
        self.announcer.recover_unfinished(self.preferences.folder)
        self.banners.say("cut off", "The recorder failed. The recording goes on in a new file.")
        sound.sound_alarm()

    def _end_session(self) -> None:
        if self.session:
            self.session.close()
            self._ending.append(self.session)
        self.session = None

    def _attempt(self, topic: str, act: Callable[[], None]) -> None:
        try:
            act()
        except WorkstationError as error:
            self.banners.say(topic, str(error))

    def _now_s(self) -> float:
        return self.session.status.now_s if self.session else 0.0

    def _add_note(self, text: str, kind: str, time_s: float) -> None:
        self.banners.say("note", "")
        try:
            text = checked_text(kind, text)
        except WorkstationError as error:
            self.banners.say("note", str(error))
            return
        if self.session:
            self.session.note(text, kind, time_s)
        if not self._is_recording:
            self.banners.say("note", f"Not recording, so the {kind} '{text}' is not saved.")

    def _edit_event(self, event: Event) -> None:
        if (session := self.session) and event.kind in USERS_KINDS:
            EventForm(self, event, session.timeline.zero_s, partial(session.amend, event))

    def _keep(self, rig: Rig) -> None:
        self.rig = rig
        remember_rig(rig)

    def _log_alarm(self, text: str) -> None:
        if self.session:
            self.session.note(text, "alarm")

    def _update_panels(self) -> None:
        session, theme = self.session, THEMES[self.preferences.theme]
        self._take_catalog()
        self.transport.show_state(
            session, str(self.preferences.folder), is_following=self.view.viewport.is_following
        )
        is_simulated = isinstance(self.rig.device, SimulatorSettings)
        self._menus.show_state(is_recording=self._is_recording, is_simulated=is_simulated)
        now = session.readout() if session else Readout(doubt="not sampling")
        shown = session.timeline if session else Timeline(signals=[])
        self.numbers.show_readout(
            now, theme, is_estimated=shown.is_estimated, volume_unit=shown.volume_unit
        )
        self.methods.show_model(session.model if session and not now.doubt else None)
        self.announcer.watch(session)
        self.cuffs.show_state(session)
        alarms = equipment_alarms(session) if session else {}
        if session and not session.is_silent:
            alarms |= self._limits.alarms(self.rig.alarms, now, session.status.now_s)
        self.alarms.show(alarms)
        if session:
            self.events.show_events(session.timeline)
            self.view.draw_trends()
        if self.view.chart:
            is_live = session and not session.is_silent
            faults = session.channel_states() if session else {}
            end_s = self.view.chart.timeline.end_s
            self.view.chart.show_readings(end_s, faults, "" if is_live else "no signal")

    def _take_catalog(self) -> None:
        if self._coming_catalog and self._coming_catalog.done():
            self._catalog, self._coming_catalog = self._coming_catalog.result(), None
            self.methods.offer(self._catalog)
            self.banners.say("plugins", " ".join(self._catalog.failures))
