"""The window that is open while the animal is on the table: it lays out its parts and draws."""

import time
from concurrent.futures import Future
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QCloseEvent, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QWidget

from workstation.devices.rig import Rig
from workstation.devices.settings import SimulatorSettings
from workstation.gui.chart.view import View
from workstation.gui.live import sound
from workstation.gui.live.alarms import Alarms
from workstation.gui.live.announcer import Announcer
from workstation.gui.live.commands import Commands
from workstation.gui.live.cuff_panel import CuffPanel
from workstation.gui.live.menus import LiveMenus
from workstation.gui.live.note_bar import NoteBar
from workstation.gui.live.transport import Transport
from workstation.gui.panels.event_list import EventList
from workstation.gui.panels.method_panel import MethodPanel
from workstation.gui.panels.numbers import Numbers
from workstation.gui.panels.opener import Opener, OpenFile
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.banners import Banners
from workstation.gui.widgets.frames import FrameTimer
from workstation.gui.widgets.plain import column, label, row
from workstation.gui.widgets.theme import THEMES, apply_theme
from workstation.hosting.catalog import Catalog
from workstation.live.alarms import LimitWatch, equipment_alarms
from workstation.live.bench import Bench
from workstation.live.readout import Readout
from workstation.live.session import LiveSession
from workstation.model.species import species_named
from workstation.recording.recorder import Saved
from workstation.runtime.log import survived
from workstation.sessions.quantities import AORTIC
from workstation.sessions.timeline import Timeline

_PANELS_EVERY_S = 0.25
_BEATS_SHOWN = 12


class LiveWindow(QMainWindow):
    saved = Signal(object)
    """A recording's `Finished`, or its `Failure`."""

    def __init__(
        self, rig: Rig, preferences: Preferences, catalog: Future[Catalog], open_file: OpenFile
    ) -> None:
        super().__init__()
        self.bench, self.preferences, self.banners = Bench(rig), preferences, Banners()
        self.commands = commands = Commands(
            self,
            self.bench,
            self.banners,
            preferences,
            lambda: self.transport.subject.text().strip(),
        )
        self._coming_catalog: Future[Catalog] | None = catalog
        self._shown: LiveSession | None = None
        self._limits, self._panels_at = LimitWatch(), 0.0
        self.view = View("Press Preview to see the signals, or Record to save them.", rig.layout)
        self.transport: Transport = Transport(
            commands.toggle_preview,
            commands.toggle_record,
            self.view.viewport.follow,
            commands.set_up,
            commands.calibrate,
        )
        remedies = {"disk": ("Go on in another folder…", commands.move_recording)}
        self.alarms = Alarms(self.banners, remedies, commands.log_alarm)
        opener = Opener(self, self.banners, preferences, open_file)
        self.announcer = Announcer(self.banners, commands, opener, preferences)
        self.numbers, self.methods = (
            Numbers(commands.choose_numbers),
            MethodPanel(commands.use_method),
        )
        self.cuffs = CuffPanel(commands.switch_method)
        self.events = EventList(self.view.viewport.centre_on, commands.edit_event)
        self.notes = NoteBar(preferences, commands.now_s, commands.add_note)
        commands.rig_changed.connect(self._show_rig)
        commands.method_changed.connect(self.methods.show_method)
        commands.stopping.connect(self.notes.enter)
        self._side = QWidget()
        self._lay_out()
        self._menus = LiveMenus(self, commands, opener, preferences)
        self._menus.add_record(self.notes, self.alarms.silence, self.cuffs.vent)
        self._menus.add_rest(self.view.viewport)
        apply_theme(THEMES[preferences.theme])
        self._show_rig()
        self._timer = FrameTimer(self, self.tick)

    def tick(self) -> None:
        """Take in what has happened, and draw one frame."""
        bench = self.bench
        if bench.session is not self._shown:
            self._show_session(bench.session)
        for item in bench.poll():
            self.announcer.tell(item)
            if isinstance(item, Saved):
                self.saved.emit(item.outcome)
        if session := bench.session:
            with survived(partial(self.banners.say, "unexpected")):  # the alarms must still come
                session.look_at(self.view.viewport.start_s, self.view.viewport.end_s)
                last_s = session.status.now_s if session.is_silent else session.timeline.end_s
                self.view.draw(session.timeline, THEMES[self.preferences.theme], last_s)
            bench.end_if_done()
            if session.was_cut_off and not bench.is_quitting:
                self._record_anew()
        if bench.is_quitting and bench.is_idle:
            self.close()
        elif time.monotonic() - self._panels_at >= _PANELS_EVERY_S:
            self._panels_at = time.monotonic()
            self._update_panels()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.bench.is_recording and not self.bench.is_quitting:
            question = "A recording is running. It goes on unless you stop it."
            answer = "Stop, save and quit", self.commands.stop_and_quit
            self.banners.say("quit", question, "warning", answer)
        elif not self.bench.is_idle:
            self.commands.stop_and_quit()
        else:
            self._timer.stop()
            return
        event.ignore()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._side.setFixedWidth(max(round(0.21 * self.width()), 310))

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

    def _show_rig(self) -> None:
        rig = self.bench.rig
        self.view.viewport.span_s = _BEATS_SHOWN * species_named(rig.species).resting_beat_s
        self.view.chart_layout = rig.layout
        self.transport.show_rig(rig)
        self.methods.show_method(rig.analysis.method)
        self._update_panels()

    def _show_session(self, session: LiveSession | None) -> None:
        """Clear what belonged to the session before."""
        self._shown = session
        if session:
            self.banners.say("recorder", "")
            self.banners.say("welcome", "")
            self.view.viewport.follow()
            self._limits = LimitWatch()
            self.methods.show_method(session.method)

    def _record_anew(self) -> None:
        self.commands.record()
        self.announcer.recover_unfinished(self.preferences.folder)
        self.banners.say("cut off", "The recorder failed. The recording goes on in a new file.")
        sound.sound_alarm()

    def _update_panels(self) -> None:
        bench, theme = self.bench, THEMES[self.preferences.theme]
        session = bench.session
        self._take_catalog()
        self.transport.show_state(
            session, str(self.preferences.folder), is_following=self.view.viewport.is_following
        )
        is_simulated = isinstance(bench.rig.device, SimulatorSettings)
        self._menus.show_state(is_recording=bench.is_recording, is_simulated=is_simulated)
        readouts = session.readouts() if session else {AORTIC: Readout(doubt="not sampling")}
        now = readouts[AORTIC]
        shown = session.timeline if session else Timeline(signals=[])
        self.numbers.show_readouts(shown, bench.rig.layout, readouts, theme)
        self.methods.show_model(session.results.model if session and not now.doubt else None)
        self.announcer.watch(session)
        self.cuffs.show_state(session)
        alarms = equipment_alarms(session) if session else {}
        if session and not session.is_silent:
            alarms |= self._limits.of_session(session, bench.rig.alarms, readouts)
        self.alarms.show(alarms)
        if session:
            self.events.show_events(session.timeline)
            self.view.draw_trends()
        if self.view.chart:
            is_live = session and not session.is_silent
            faults = session.channel_states() if session else {}
            end_s = self.view.chart.timeline.end_s
            self.view.chart.show_readings(end_s, readouts, faults, "" if is_live else "no signal")

    def _take_catalog(self) -> None:
        if self._coming_catalog and self._coming_catalog.done():
            catalog = self.bench.catalog = self._coming_catalog.result()
            self._coming_catalog = None
            self.methods.offer(catalog)
            self.banners.say("plugins", " ".join(catalog.failures))
