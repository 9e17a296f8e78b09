"""The window that is open while the animal is on the table."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, QUrl, Signal
from PySide6.QtGui import QCloseEvent, QDesktopServices, QResizeEvent
from PySide6.QtWidgets import QFileDialog, QMainWindow, QWidget

from workstation.devices.rig import AnalysisSettings, Rig, SimulatorSettings, load_rig
from workstation.gui.banners import Banners
from workstation.gui.event_list import EventList
from workstation.gui.menus import LiveMenus
from workstation.gui.method_panel import MethodPanel
from workstation.gui.note_bar import NoteBar
from workstation.gui.numbers import Numbers
from workstation.gui.preferences import Preferences
from workstation.gui.theme import THEMES, apply_theme
from workstation.gui.transport import Transport
from workstation.gui.view import View
from workstation.gui.widgets import column, label, row
from workstation.model.clock import clock_text
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.model.results import Method
from workstation.model.species import species_named
from workstation.model.volume import OUTPUT_EVENT, output_text, parse_output
from workstation.workflows.catalog import Catalog
from workstation.workflows.live import LiveSession, News
from workstation.workflows.readout import Readout
from workstation.workflows.record import new_session_path
from workstation.workflows.recorder import Saved
from workstation.workflows.take import Record
from workstation.workflows.timeline import Timeline
from workstation.workflows.worker import Failure

_FRAME_MS = 25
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
            self.toggle_preview, self.toggle_record, self.view.viewport.follow
        )
        self.banners = Banners()
        self.numbers = Numbers()
        self.methods = MethodPanel(self.use_method)
        self.events = EventList(self.view.viewport.centre_on)
        self.notes = NoteBar(preferences, self._now_s, self._add_note)
        self._side = QWidget()
        self._lay_out()
        self._menus = LiveMenus(self)
        apply_theme(THEMES[preferences.theme])
        self._adopt(rig)
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.tick)
        self._timer.start()

    def start(self, at_once: Record | None = None) -> None:
        self._end_session()
        self.banners.say("recorder", "")
        self.view.viewport.follow()
        self.session = LiveSession(self.rig, isolated=True, at_once=at_once, catalog=self._catalog)

    def use_rig(self, rig: Rig) -> None:
        if not self._is_recording:
            self._adopt(rig)
            self.start()

    def use_method(self, method: Method) -> None:
        self.rig = self.rig.model_copy(update={"analysis": AnalysisSettings.of(method)})
        self.banners.say("analysis", "")
        if self.session:
            self.session.use(method, self._catalog)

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
        start = str(self.preferences.folder)
        if name := QFileDialog.getExistingDirectory(self, "Folder for sessions", start):
            self.preferences.folder = Path(name)
            self.preferences.save()

    def toggle_theme(self) -> None:
        self.preferences.theme = "light" if self.preferences.theme == "dark" else "dark"
        self.preferences.save()
        apply_theme(THEMES[self.preferences.theme])

    def toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    def stop_and_quit(self) -> None:
        self._is_quitting = True
        if self.session and self._is_recording:
            self.notes.enter()
            self.session.stop()

    def tick(self) -> None:
        for each in [*self._ending, *filter(None, [self.session])]:
            for item in each.poll():
                self._tell(item)
        self._ending = [session for session in self._ending if not session.has_closed]
        if session := self.session:
            last_s = session.status.now_s if session.is_silent else session.timeline.end_s
            self.view.draw(session.timeline, THEMES[self.preferences.theme], last_s)
            is_idle = not session.saving and not session.is_recording
            if session.has_closed or (self._is_quitting and is_idle):
                self._end_session()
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

    def _lay_out(self) -> None:
        side = column(self.numbers, self.methods, label("EVENTS", "heading"), self.events)
        side.setContentsMargins(14, 4, 10, 0)
        side.setStretch(0, 5)
        side.setStretch(3, 2)
        self._side.setLayout(side)
        middle = row(self.view, self._side, spacing=0)
        whole = column(self.transport, self.banners, middle, self.notes, spacing=0)
        whole.setStretch(2, 1)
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
        order = Record(new_session_path(self.preferences.folder, subject_id), subject)
        for topic in ("recorder", "saved", "note"):
            self.banners.say(topic, "")
        if self.session and not self.session.status.has_ended:
            self.session.record(order)
        else:
            self.start(order)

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
            text = output_text(parse_output(text)) if kind == OUTPUT_EVENT else text
        except WorkstationError as error:
            self.banners.say("note", str(error))
            return
        if self.session:
            self.session.note(text, kind, time_s)
        if not self._is_recording:
            self.banners.say("note", f"Not recording, so the {kind} '{text}' is not saved.")

    def _tell(self, item: News) -> None:
        match item:
            case Saved(outcome=Failure(text)):
                self._is_quitting = False
                self.banners.say(f"unsaved {item.path}", text)
                self.saved.emit(item.outcome)
            case Saved(path, outcome) if not isinstance(outcome, Failure):
                gaps = f", with gaps: {outcome.gap_count}" if outcome.gap_count else ""
                folder = QUrl.fromLocalFile(path.resolve().parent)
                show = ("Show folder", lambda: QDesktopServices.openUrl(folder))
                text = f"Saved and verified: {path} ({clock_text(outcome.duration_s)}{gaps})"
                self.banners.say("saved", text, "notice", show)
                self.banners.say("quit", "")
                self.saved.emit(outcome)
            case Failure(text):
                self.banners.say("recorder", text)
            case Event(kind="analysis failure"):
                again = ("Use auto", self._use_default_method)
                self.banners.say("analysis", f"{item.text} Sampling goes on.", "warning", again)
            case Event(kind="warning" | "device"):
                self.banners.say(item.kind, item.text)

    def _use_default_method(self) -> None:
        self.methods.show_method(Method())
        self.use_method(Method())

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
        self._raise_alarms(session)
        if session:
            self.events.show_events(session.timeline)
            self.view.draw_trends()
        if self.view.chart:
            is_live = session and not session.is_silent
            faults = session.line_faults if session else {}
            end_s = self.view.chart.timeline.end_s
            self.view.chart.show_readings(end_s, faults, "" if is_live else "no signal")

    def _raise_alarms(self, session: LiveSession | None) -> None:
        silence = ""
        if session and session.is_silent and not session.status.has_ended:
            silence = (
                f"No samples for {session.status.silent_s:.0f} s. Check the device and its cable; "
                "sampling resumes by itself."
            )
        self.banners.say("silence", silence, "alarm")
        trouble = session.take.trouble if session and session.take else ""
        held = f"{trouble} Samples are held in memory, and are saved as soon as that is mended."
        self.banners.say("disk", held if trouble else "", "alarm")

    def _take_catalog(self) -> None:
        if self._coming_catalog and self._coming_catalog.done():
            self._catalog, self._coming_catalog = self._coming_catalog.result(), None
            self.methods.offer(self._catalog)
            self.banners.say("plugins", " ".join(self._catalog.failures))
