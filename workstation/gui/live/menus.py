"""The live window's menus, which also hold its keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QWidget

from workstation.gui.chart.view import View
from workstation.gui.live.cuff_panel import VENT_KEY
from workstation.gui.opening import choose_and_open, open_from
from workstation.gui.panels.help import HelpPage
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.plain import literal
from workstation.live.record import cuff_demo_rig, demo_rig
from workstation.model.species import SPECIES
from workstation.model.volume import OUTPUT_EVENT
from workstation.simulation.interventions import INTERVENTIONS

if TYPE_CHECKING:
    from workstation.gui.live.window import LiveWindow


def add(menu: QMenu, text: str, act: Callable[[], object], *keys: str) -> QAction:
    action = menu.addAction(text)
    action.setShortcuts([QKeySequence(key) for key in keys])
    action.triggered.connect(lambda: act())
    return action


def add_navigation(menu: QMenu, view: View) -> None:
    viewport = view.viewport
    add(menu, "Zoom in", lambda: viewport.zoom(0.5), "+", "=")
    add(menu, "Zoom out", lambda: viewport.zoom(2), "-")
    add(menu, "Earlier", lambda: viewport.pan(-viewport.span_s / 2), "Left")
    add(menu, "Later", lambda: viewport.pan(viewport.span_s / 2), "Right")


def add_opening(menu: QMenu, window: QWidget, preferences: Preferences) -> None:
    def list_recent() -> None:
        recent.clear()
        for path in preferences.recent:
            add(recent, literal(str(path)), partial(open_from, window, path, preferences))

    add(menu, "Open or import…", partial(choose_and_open, window, preferences), "Ctrl+O")
    recent = menu.addMenu("Recent sessions")
    recent.aboutToShow.connect(list_recent)
    menu.addSeparator()


def add_help(window: QMainWindow, preferences: Preferences) -> None:
    menu = window.menuBar().addMenu("&Help")
    add(menu, "This computer, and keys", lambda: HelpPage(window, preferences.folder), "Ctrl+H")


class LiveMenus:
    def __init__(self, window: "LiveWindow") -> None:
        bar = window.menuBar()
        file = bar.addMenu("&File")
        add_opening(file, window, window.preferences)
        simulate = file.addMenu("Simulate")
        for species in SPECIES:
            add(simulate, species.capitalize(), partial(window.use_rig, demo_rig(species)))
        add(simulate, "Human with cuffs (experimental)", partial(window.use_rig, cuff_demo_rig()))
        self._not_while_recording = [
            simulate.menuAction(),
            add(file, "Set up…", window.set_up, "Ctrl+U"),
            add(file, "Open a rig…", window.choose_rig, "Ctrl+Shift+O"),
            add(file, "Folder for sessions…", window.choose_folder),
        ]
        file.addSeparator()
        add(file, "Quit", window.close, "Ctrl+Q")

        record = bar.addMenu("&Record")
        add(record, "Preview", window.toggle_preview, "Ctrl+P").setAutoRepeat(False)
        add(record, "Record or stop", window.toggle_record, "Ctrl+R").setAutoRepeat(False)
        record.addSeparator()
        add(record, "Type a note", window.notes.begin_typing, "N")
        add(record, "Type a dose", partial(window.notes.begin_typing, "dose"), "D")
        typed_output = partial(window.notes.begin_typing, OUTPUT_EVENT)
        add(record, "Type a measured cardiac output, for mL", typed_output, "C")
        add(record, "Notes on F1 to F8…", window.notes.edit_presets)
        record.addSeparator()
        add(record, "Zero or calibrate…", window.calibrate, "Z")
        add(record, "Alarm limits…", window.edit_limits, "L")
        add(record, "Silence the alarms for 2 min", window.alarms.silence, "S")
        add(record, "Go on in another folder…", window.move_recording)
        vent = add(record, "Vent the cuffs", window.cuffs.vent, VENT_KEY)
        vent.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)

        view = bar.addMenu("&View")
        add_navigation(view, window.view)
        add(view, "Back to live", window.view.viewport.follow, "End")
        view.addSeparator()
        add(view, "Dark or light", window.preferences.toggle_theme, "Ctrl+T")
        add(view, "Full screen", window.toggle_full_screen, "F11")

        self._simulator = bar.addMenu("&Simulator")
        for number, (name, effect) in enumerate(INTERVENTIONS.items(), 1):
            text = f"{name.capitalize()}: {effect[0].lower()}{effect[1:]}"
            keys = [f"Ctrl+{number}"] if number < 10 else []
            add(self._simulator, text, partial(window.intervene, name), *keys)

        add_help(window, window.preferences)

    def show_state(self, *, is_recording: bool, is_simulated: bool) -> None:
        for action in self._not_while_recording:
            action.setEnabled(not is_recording)
        self._simulator.menuAction().setVisible(is_simulated)
