"""The live window's menus, which also hold its keys."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMainWindow

from workstation.gui.chart.viewport import Viewport
from workstation.gui.live.commands import Commands
from workstation.gui.live.cuff_panel import VENT_KEY
from workstation.gui.live.note_bar import NoteBar
from workstation.gui.panels.menus import add, add_help, add_navigation
from workstation.gui.panels.opener import Opener
from workstation.gui.preferences import Preferences
from workstation.live.record import cuff_demo_rig, demo_rig
from workstation.model.species import SPECIES
from workstation.model.volume import OUTPUT_EVENT
from workstation.simulation.interventions import INTERVENTIONS


class LiveMenus:
    def __init__(
        self, window: QMainWindow, commands: Commands, opener: Opener, preferences: Preferences
    ) -> None:
        """Add the File menu. `add_record` and then `add_rest` add the others."""
        self._window, self._commands, self._preferences = window, commands, preferences
        file = window.menuBar().addMenu("&File")
        opener.add_to(file)
        simulate = file.addMenu("Simulate")
        for species in SPECIES:
            add(simulate, species.capitalize(), partial(commands.use_rig, demo_rig(species)))
        add(simulate, "Human with cuffs (experimental)", partial(commands.use_rig, cuff_demo_rig()))
        self._not_while_recording = [
            simulate.menuAction(),
            add(file, "Set up…", commands.set_up, "Ctrl+U"),
            add(file, "Calculated channels…", commands.edit_recipes),
            add(file, "Open a rig…", commands.choose_rig, "Ctrl+Shift+O"),
            add(file, "Folder for sessions…", commands.choose_folder),
        ]
        file.addSeparator()
        add(file, "Quit", window.close, "Ctrl+Q")

    def add_record(
        self, notes: NoteBar, silence: Callable[[], None], vent: Callable[[], None]
    ) -> None:
        record, commands = self._window.menuBar().addMenu("&Record"), self._commands
        add(record, "Preview", commands.toggle_preview, "Ctrl+P").setAutoRepeat(False)
        add(record, "Record or stop", commands.toggle_record, "Ctrl+R").setAutoRepeat(False)
        record.addSeparator()
        add(record, "Type a note", notes.begin_typing, "N")
        add(record, "Type a dose", partial(notes.begin_typing, "dose"), "D")
        typed_output = partial(notes.begin_typing, OUTPUT_EVENT)
        add(record, "Type a measured cardiac output, for mL", typed_output, "C")
        add(record, "Notes on F1 to F8…", notes.edit_presets)
        record.addSeparator()
        add(record, "Zero or calibrate…", commands.calibrate, "Z")
        add(record, "Alarm limits…", commands.edit_limits, "L")
        add(record, "Silence the alarms for 2 min", silence, "S")
        add(record, "Go on in another folder…", commands.move_recording)
        venting = add(record, "Vent the cuffs", vent, VENT_KEY)
        venting.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)

    def add_rest(self, viewport: Viewport) -> None:
        window, bar = self._window, self._window.menuBar()
        view = bar.addMenu("&View")
        add_navigation(view, viewport)
        add(view, "Back to live", viewport.follow, "End")
        view.addSeparator()
        add(view, "Readouts and trends…", self._commands.choose_numbers)
        add(view, "Dark or light", self._preferences.toggle_theme, "Ctrl+T")
        add(view, "Full screen", self._toggle_full_screen, "F11")

        self._simulator = bar.addMenu("&Simulator")
        for number, (name, effect) in enumerate(INTERVENTIONS.items(), 1):
            text = f"{name.capitalize()}: {effect[0].lower()}{effect[1:]}"
            keys = [f"Ctrl+{number}"] if number < 10 else []
            add(self._simulator, text, partial(self._commands.intervene, name), *keys)

        add_help(window, self._preferences)

    def show_state(self, *, is_recording: bool, is_simulated: bool) -> None:
        for action in self._not_while_recording:
            action.setEnabled(not is_recording)
        self._simulator.menuAction().setVisible(is_simulated)

    def _toggle_full_screen(self) -> None:
        self._window.setWindowState(self._window.windowState() ^ Qt.WindowState.WindowFullScreen)
