"""The review window's menus, which also hold its keys."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QMainWindow, QMenu

from workstation.gui.chart.view import View
from workstation.gui.panels import menus
from workstation.gui.panels.opener import Opener
from workstation.gui.panels.selection import Attempt, SelectionPages
from workstation.gui.preferences import Preferences
from workstation.gui.review.cycle_commands import CycleCommands
from workstation.gui.review.files import Files
from workstation.gui.review.marker import Marker
from workstation.gui.review.navigator import Navigator
from workstation.gui.widgets.plain import add


class ReviewMenus:
    """Adds the menus in the order of its methods. Each item reports its failure to `attempt`."""

    def __init__(self, window: QMainWindow, preferences: Preferences, attempt: Attempt) -> None:
        self._window, self._preferences, self._attempt = window, preferences, attempt

    def add_file(self, opener: Opener, files: Files) -> None:
        file, item = self._window.menuBar().addMenu("&File"), self._item
        opener.add_to(file)
        item(file, "Save", files.save, "Ctrl+S")
        item(file, "Analyse…", files.ask_analysis, "Ctrl+Shift+R")
        item(file, "Export…", files.ask_export, "Ctrl+E")
        item(file, "Print the chart…", files.print_chart, "Ctrl+P")
        item(file, "Print the report…", files.print_report, "Ctrl+Shift+P")
        menus.add_study(file, self._window, self._preferences)
        item(file, "Close", self._window.close, "Ctrl+W")
        menus.add_quit(file)

    def add_edit(self, marks: Marker, cycles: CycleCommands) -> None:
        edit, item = self._window.menuBar().addMenu("&Edit"), self._item
        item(edit, "Undo", marks.undo, "Ctrl+Z")
        item(edit, "Redo", marks.redo, "Ctrl+Y", "Ctrl+Shift+Z")
        edit.addSeparator()
        for kind, (title, key) in menus.TYPED_KINDS.items():
            item(edit, f"{title} at the cursor…", partial(marks.new_event, kind), key)
        item(edit, "Exclude the selection…", marks.exclude, "Ctrl+Shift+X")
        edit.addSeparator()
        for text, act, keys in cycles.items():
            item(edit, text, act, *keys)
        edit.addSeparator()
        item(edit, "Animal…", marks.edit_subject, menus.SUBJECT_KEY)
        item(edit, "Sites and units…", marks.correct_channels)
        item(edit, "Zero or calibrate by the selection…", marks.calibrate_by_selection, "Ctrl+0")
        item(edit, "Correct a calibration…", marks.correct_calibration)
        item(edit, "Calculated channels…", marks.edit_recipes)

    def add_rest(
        self, view: View, pages: SelectionPages, navigator: Navigator, choose: Callable[[], object]
    ) -> None:
        window, item = self._window, self._item
        menus.add_selection(window.menuBar().addMenu("&Selection"), view, pages, self._attempt)
        shown = menus.add_view(window, view, choose, self._preferences)
        shown.addSeparator()
        item(shown, "Play or pause", navigator.toggle_playing, "Space")
        item(shown, "Next event", partial(navigator.to_event, 1), "Ctrl+Right")
        item(shown, "Previous event", partial(navigator.to_event, -1), "Ctrl+Left")
        item(shown, "Next flagged cycle", partial(navigator.to_flagged, 1), "Ctrl+F")
        item(shown, "Previous flagged cycle", partial(navigator.to_flagged, -1), "Ctrl+Shift+F")
        menus.add_help(window, self._preferences, "docs/review.md")

    def _item(self, menu: QMenu, text: str, act: Callable[[], object], *keys: str) -> None:
        add(menu, text, partial(self._attempt, act), *keys)
