"""The live window's menus, which also hold its keys."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMainWindow

from workstation.gui.chart.view import View
from workstation.gui.live.alarms import SILENCE_KEY
from workstation.gui.live.commands import Commands
from workstation.gui.live.cuff_panel import VENT_KEY
from workstation.gui.live.note_bar import NoteBar
from workstation.gui.live.rig_commands import RigCommands
from workstation.gui.panels import menus
from workstation.gui.panels.opener import Opener
from workstation.gui.panels.selection import SelectionPages
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.plain import add
from workstation.live.bench import Bench
from workstation.live.record import cuff_demo_rig, demo_rig
from workstation.model.species import SPECIES
from workstation.simulation.interventions import INTERVENTIONS


class LiveMenus:
    """`add_file`, `add_record` and `add_rest` add the menus, in that order."""

    def __init__(
        self, window: QMainWindow, commands: Commands, rig: RigCommands, preferences: Preferences
    ) -> None:
        self._window, self._commands, self._rig = window, commands, rig
        self._preferences = preferences

    def add_file(self, opener: Opener, print_chart: Callable[[], None]) -> None:
        file, commands, rig = self._window.menuBar().addMenu("&File"), self._commands, self._rig
        opener.add_to(file)
        simulate = file.addMenu("Simulate")
        for species in SPECIES:
            add(simulate, species.capitalize(), lambda x=species: rig.use_rig(demo_rig(x)))  # type: ignore[misc]
        add(simulate, "Human with cuffs (experimental)", lambda: rig.use_rig(cuff_demo_rig()))
        self._not_while_recording = [
            simulate.menuAction(),
            add(file, "Set up…", rig.set_up, "Ctrl+U"),
            add(file, "Calculated channels…", rig.edit_recipes),
            add(file, "Open a rig…", rig.choose_rig, "Ctrl+Shift+O"),
            add(file, "Folder for sessions…", commands.choose_folder),
            copying := add(file, "Copy to a second folder…", commands.toggle_copy_folder),
        ]
        self._copying = copying
        copying.setCheckable(True)
        file.addSeparator()
        add(file, "Print the chart…", partial(commands.attempt, print_chart), "Ctrl+P")
        menus.add_study(file, self._window, self._preferences)
        file.addSeparator()
        menus.add_quit(file)

    def add_record(
        self, notes: NoteBar, silence: Callable[[], None], vent: Callable[[], None]
    ) -> None:
        record, commands, rig = self._window.menuBar().addMenu("&Record"), self._commands, self._rig
        add(record, "Preview", commands.preview)
        self._not_while_recording.append(add(record, "End the preview", commands.end_preview))
        add(record, "Record or stop", commands.toggle_record, "Ctrl+R").setAutoRepeat(False)
        add(record, "Pause or resume", commands.toggle_pause, "Ctrl+Space").setAutoRepeat(False)
        record.addSeparator()
        for kind, (title, key) in menus.TYPED_KINDS.items():
            add(record, f"Type a {title.lower()}", partial(notes.begin_typing, kind), key)
        add(record, "Comments on F1 to F8…", notes.edit_presets)
        record.addSeparator()
        add(record, "Animal…", rig.edit_subject, menus.SUBJECT_KEY)
        add(record, "Zero or calibrate…", rig.calibrate, "Ctrl+0")
        add(record, "Alarm limits…", rig.edit_limits, "Ctrl+L")
        add(record, "Silence the alarms for 2 min", silence, SILENCE_KEY)
        add(record, "Method…", rig.choose_method)
        add(record, "Go on in another folder…", commands.move_recording)
        self._vent = add(record, "Vent the cuffs", vent, VENT_KEY)

    def add_rest(self, view: View, pages: SelectionPages) -> None:
        window, bar = self._window, self._window.menuBar()
        menus.add_selection(bar.addMenu("S&election"), view, pages, self._commands.attempt)
        shown = menus.add_view(window, view, self._rig.choose_numbers, self._preferences)
        add(shown, "Full screen", self._toggle_full_screen, "F11")
        self._simulator = bar.addMenu("&Simulator")
        for number, (name, effect) in enumerate(INTERVENTIONS.items(), 1):
            text = f"{name.capitalize()}: {effect[0].lower()}{effect[1:]}"
            keys = [f"Ctrl+{number}"] if number < 10 else []
            add(self._simulator, text, partial(self._commands.intervene, name), *keys)
        menus.add_help(window, self._preferences, "docs/experiment-day.md")

    def show_state(self, bench: Bench) -> None:
        for action in self._not_while_recording:
            action.setEnabled(not bench.is_recording)
        self._copying.setChecked(bool(self._preferences.copy_folder))
        self._simulator.menuAction().setVisible(bench.rig.device.kind == "simulator")
        self._vent.setVisible(bool(bench.session and bench.session.recorder.status.cuffs))

    def _toggle_full_screen(self) -> None:
        self._window.setWindowState(self._window.windowState() ^ Qt.WindowState.WindowFullScreen)
