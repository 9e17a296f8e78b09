"""The review window's menus, which also hold its keys."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMenu

from workstation.gui.live.menus import add, add_help, add_navigation, add_opening

if TYPE_CHECKING:
    from workstation.gui.review.window import ReviewWindow


def add_menus(window: "ReviewWindow") -> None:
    def item(menu: QMenu, text: str, act: Callable[[], object], *keys: str) -> None:
        add(menu, text, partial(window.attempt, act), *keys)

    bar, marks = window.menuBar(), window.marker
    file = bar.addMenu("&File")
    add_opening(file, window, window.preferences)
    item(file, "Save", window.files.save, "Ctrl+S")
    item(file, "Export…", window.files.ask_export, "Ctrl+E")
    item(file, "Close", window.close, "Ctrl+W")

    edit = bar.addMenu("&Edit")
    item(edit, "Undo", marks.undo, "Ctrl+Z")
    item(edit, "Redo", marks.redo, "Ctrl+Y", "Ctrl+Shift+Z")
    edit.addSeparator()
    for text, kind, key in (
        ("Note at the cursor…", "note", "N"),
        ("Dose at the cursor…", "dose", "D"),
        ("Cardiac output at the cursor…", "cardiac output", "C"),
        ("Name the selection…", "interval", "I"),
        ("Exclude the selection…", "excluded", "E"),
    ):
        item(edit, text, partial(marks.new_event, kind), key)
    edit.addSeparator()
    item(edit, "Reject or restore the beat", marks.toggle_beat, "X")
    item(edit, "Move the nearest onset to the cursor", marks.move_onset, "O")
    item(edit, "Move this beat's notch to the cursor", marks.move_notch, "T")
    edit.addSeparator()
    item(edit, "Sites and units…", marks.correct_channels)
    item(edit, "Correct a calibration…", marks.correct_calibration)
    item(edit, "Analyse…", window.files.ask_analysis, "Ctrl+R")

    view = bar.addMenu("&View")
    add_navigation(view, window.view)
    item(view, "Whole session", window.show_all, "Home")
    item(view, "Play or pause", window.toggle_playing, "Space")
    view.addSeparator()
    item(view, "Next event", partial(window.to_event, 1), "]")
    item(view, "Previous event", partial(window.to_event, -1), "[")
    item(view, "Next flagged beat", partial(window.to_flagged, 1), "F")
    item(view, "Previous flagged beat", partial(window.to_flagged, -1), "Shift+F")
    item(view, "Clear the cursors", window.view.viewport.cursors_s.clear, "Esc")
    view.addSeparator()
    item(view, "Dark or light", window.preferences.toggle_theme, "Ctrl+T")
    add_help(window, window.preferences)
