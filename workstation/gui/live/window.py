"""The window that is open while the animal is on the table: it lays out its parts and draws."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QCloseEvent, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QWidget

from workstation.devices.rig import Rig
from workstation.gui.chart.view import View
from workstation.gui.live.alarms import SILENCE_KEY, Alarms
from workstation.gui.live.announcer import Announcer
from workstation.gui.live.commands import Commands
from workstation.gui.live.cuff_panel import VENT_KEY, CuffPanel
from workstation.gui.live.keys import KeyRouter
from workstation.gui.live.menus import LiveMenus
from workstation.gui.live.note_bar import PRESET_COUNT, NoteBar
from workstation.gui.live.rig_commands import RigCommands
from workstation.gui.live.shutdown import ShutdownBlock
from workstation.gui.live.side import LiveSide
from workstation.gui.live.transport import Transport
from workstation.gui.panels.event_list import EventList
from workstation.gui.panels.opener import Opener, OpenFile
from workstation.gui.panels.selection import SelectionPages
from workstation.gui.paper.printing import print_chart
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.banners import Banners, Level, do_nothing
from workstation.gui.widgets.frames import FrameTimer
from workstation.gui.widgets.plain import column, row
from workstation.gui.widgets.theme import THEMES, apply_theme
from workstation.hosting.catalog import Catalog
from workstation.live.bench import Bench
from workstation.live.readout import Readout, just_before
from workstation.live.session import LiveSession
from workstation.model.recording import subject_text
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.species import species_named
from workstation.recording.messages import Incomplete, Saved
from workstation.runtime.log import survived
from workstation.sessions.timeline import Timeline

_PANELS_EVERY_S = 0.25
_BEATS_SHOWN = 12
_NOT_SAMPLING = {AORTIC_ESTIMATE: Readout(doubt="not sampling")}
_INVITATION = "Press Preview to see the signals, or Record to save them."


class LiveWindow(QMainWindow):
    saved = Signal(object)
    """A recording's `Finished`, or its `Failure`."""
    incomplete = Signal(object)
    """The path of a saved session whose live analysis fell behind or died."""

    def __init__(
        self,
        rig: Rig,
        preferences: Preferences,
        catalog: Future[Catalog],
        open_file: OpenFile,
        rig_path: Path | None = None,
    ) -> None:
        super().__init__()
        apply_theme(THEMES[preferences.theme])
        self.bench, self.preferences, self.banners = Bench(rig, rig_path), preferences, Banners()
        self.view = view = View(_INVITATION, rig.layout, is_live=True)
        self.commands = commands = Commands(self, self.bench, self.banners, preferences)
        self.rig_commands = rigs = RigCommands(self, self.bench, self.banners, view)
        self._coming_catalog: Future[Catalog] | None = catalog
        self._shown: object = None
        self._panels_at = 0.0
        remedies = {"disk": ("Go on in another folder…", commands.move_recording)}
        self.alarms = Alarms(self.banners, remedies)
        opener = Opener(self, self.banners, preferences, open_file)
        self.announcer = Announcer(self.banners, commands, rigs, opener, preferences)
        self.transport, self.cuffs = Transport(commands, rigs), CuffPanel(rigs.switch_method)
        self.events = EventList(view.viewport.centre_on, commands.edit_event)
        self.side = LiveSide(rigs, self.events)
        self.numbers = self.side.numbers
        self.notes = NoteBar(preferences, commands.now_s, commands.add_note)
        by_selection = partial(rigs.calibrate, by_selection=True)
        self.selection = SelectionPages(view, commands.add_row, by_selection, commands.attempt)
        jobs = {f"F{i + 1}": partial(self.notes.add_preset, i) for i in range(PRESET_COUNT)}
        anywhere: dict[str, Callable[[], object]] = {
            **jobs,
            SILENCE_KEY: self.alarms.silence,
            VENT_KEY: self.cuffs.vent,
        }
        self._keys = KeyRouter(self.notes.entry, anywhere, lambda: self.bench.is_recording)
        self._menus = LiveMenus(self, commands, rigs, preferences)
        self._menus.add_file(opener, lambda: print_chart(view, subject_text(self.bench.subject)))
        self._menus.add_record(self.notes, self.alarms.silence, self.cuffs.vent)
        self._menus.add_rest(view, self.selection)
        self.shutdown = ShutdownBlock(self)
        self._connect()
        self._lay_out()
        self._show_rig()
        self._timer = FrameTimer(self, self.tick)

    def tick(self) -> None:
        """Take in what has happened, and draw one frame."""
        bench = self.bench
        self._show_animal()
        for item in bench.poll():
            self.announcer.tell(item)
            if isinstance(item, Saved):
                self.saved.emit(item.outcome)
            elif isinstance(item, Incomplete) and not bench.is_quitting:
                self.incomplete.emit(item.path)
        if session := bench.session:
            with survived(partial(self.banners.say, "unexpected")):  # the alarms must still come
                session.look_at(self.view.viewport.start_s, self.view.viewport.end_s)
                last_s = (
                    session.recorder.status.now_s if session.is_silent else session.timeline.end_s
                )
                self.view.draw(session.timeline, THEMES[self.preferences.theme], last_s)
            bench.end_if_done()
            if session.recorder.was_cut_off and not bench.is_quitting:
                self._record_anew(session)
        elif chart := self.view.chart:
            self.view.draw(
                chart.timeline, THEMES[self.preferences.theme], self.view.viewport.last_s
            )
        if bench.is_quitting and bench.is_idle:
            self.close()
        elif time.monotonic() - self._panels_at >= _PANELS_EVERY_S:
            self._panels_at = time.monotonic()
            self._show_alarms()  # first, so that no panel's failure keeps them back
            self._update_panels()

    def tell_of_completion(self, path: Path, text: str, level: Level) -> None:
        self.banners.say(f"completing {path}", text, level)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.view.settle()
        if self.bench.is_recording and not self.bench.is_quitting:
            question = "A recording is running. It goes on unless you stop it."
            answers = (
                ("Stop, save and quit", self.commands.stop_and_quit),
                ("Keep recording", do_nothing),
            )
            self.banners.say("quit", question, "question", *answers)
        elif not self.bench.is_idle:
            self.commands.stop_and_quit()
        else:
            self._timer.stop()
            self._keys.close()
            self.shutdown.set(is_on=False)
            self.alarms.show({}, here="", elsewhere="")
            return
        event.ignore()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.side.setFixedWidth(max(round(0.21 * self.width()), 310))

    def _connect(self) -> None:
        commands, rigs, view = self.commands, self.rig_commands, self.view
        rigs.rig_changed.connect(self._show_rig)
        commands.beginning.connect(rigs.close_set_up)
        commands.stopping.connect(self.notes.enter)
        commands.stopping.connect(view.settle)
        commands.wants_calibration.connect(rigs.calibrate)
        view.event_chosen.connect(commands.edit_event)
        view.rearranged.connect(lambda: rigs.keep(layout=view.chart_layout))

    def _lay_out(self) -> None:
        left = column(self.banners, self.view, spacing=0)
        left.setStretch(1, 1)
        whole = column(
            self.transport, self.notes, self.cuffs, row(left, self.side, spacing=0), spacing=0
        )
        whole.setStretch(3, 1)
        self.setCentralWidget(central := QWidget())
        central.setLayout(whole)
        self.setWindowTitle("Aortic Workstation")

    def _show_rig(self) -> None:
        rig = self.bench.rig
        self.view.viewport.span_s = _BEATS_SHOWN * species_named(rig.species).resting_beat_s
        self.view.use_layout(rig.layout)
        self._update_panels()

    def _show_animal(self) -> None:
        """Clear what belonged to the session or the animal before."""
        session = self.bench.session
        if session and (now := (session, session.timeline.start_s)) != self._shown:
            for topic in ("recorder", "welcome") if not session.recorder.stop_count else ():
                self.banners.say(topic, "")
            if self._shown:
                self.rig_commands.forget_animal()
            self._shown = now
            self.view.begin_anew()

    def _record_anew(self, cut_off: LiveSession) -> None:
        self.commands.record()
        if session := self.bench.session:
            session.monitor.take_over_from(cut_off.monitor)
        self.announcer.recover_unfinished(self.preferences.folder)
        self.banners.say("cut off", "The recorder failed. The recording goes on in a new file.")
        self.alarms.sound_once()

    def _update_panels(self) -> None:
        bench, theme = self.bench, THEMES[self.preferences.theme]
        session = bench.session
        self._take_catalog()
        self.transport.show_state(bench, str(self.preferences.folder))
        self._menus.show_state(bench)
        self.shutdown.set(is_on=bool(session and (bench.is_recording or session.recorder.saving)))
        self._keys.show_state(is_recording=bench.is_recording)
        readouts = session.shown_readouts() if session else _NOT_SAMPLING
        shown = session.timeline if session else Timeline(signals=[])
        alarms = session.alarms.values() if session else ()
        in_alarm = {key for alarm in alarms for key in alarm.numbers}
        self.numbers.show_readouts(shown, self.view.chart_layout, readouts, theme, in_alarm)
        self.side.show_method(
            session, bench.catalog or Catalog(), is_current=not readouts[AORTIC_ESTIMATE].doubt
        )
        self.announcer.watch(bench)
        self.cuffs.show_state(session)
        self.events.show_events(bench.timeline, theme)
        self.view.draw_trends()
        if chart := self.view.chart:
            trouble = "" if session and not session.is_silent else "no signal"
            faults = session.channel_states() if session else {}
            chart.show_readings(just_before(chart.timeline.end_s), readouts, faults, trouble)

    def _show_alarms(self) -> None:
        session = self.bench.session
        alarms = session.alarms if session else {}
        self.alarms.show(alarms, here=self._calm_text(), elsewhere=self._text_for_review())

    def _calm_text(self) -> str:
        """What the strip says while it has no message."""
        if not self.bench.session:
            return "Not sampling, so no alarm can come."
        if not self.bench.rig.alarms.by_table():
            return "No alarm limits are set. Ctrl+L sets them."
        return "No alarm."

    def _text_for_review(self) -> str:
        """What the other windows' strips say while they have no message."""
        session = self.bench.session
        if session and session.recorder.take and session.recorder.take.paused_s is not None:
            return "The live recording is paused."
        if not self.bench.is_recording:
            return ""
        return f"The live window is recording {subject_text(self.bench.subject)}. It has no alarm."

    def _take_catalog(self) -> None:
        if self._coming_catalog and self._coming_catalog.done():
            catalog = self.bench.catalog = self._coming_catalog.result()
            self._coming_catalog = None
            self.banners.say("plugins", " ".join(catalog.failures))
