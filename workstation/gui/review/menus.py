"""The review window's menus, which also hold its keys."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QMainWindow, QMenu

from workstation.gui.panels.menus import add, add_help, add_navigation
from workstation.gui.panels.opener import Opener
from workstation.gui.preferences import Preferences
from workstation.gui.review.files import Files
from workstation.gui.review.marker import Marker
from workstation.gui.review.navigator import Navigator


def add_menus(
    window: QMainWindow,
    opener: Opener,
    files: Files,
    marks: Marker,
    navigator: Navigator,
    preferences: Preferences,
    attempt: Callable[[Callable[[], object]], None],
) -> None:
    """Add the menus. Each item runs through `attempt`, which reports its failure."""

    def item(menu: QMenu, text: str, act: Callable[[], object], *keys: str) -> None:
        add(menu, text, partial(attempt, act), *keys)

    bar = window.menuBar()
    file = bar.addMenu("&File")
    opener.add_to(file)
    item(file, "Save", files.save, "Ctrl+S")
    item(file, "Export…", files.ask_export, "Ctrl+E")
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
    item(edit, "Calculated channels…", marks.edit_recipes)
    item(edit, "Analyse…", files.ask_analysis, "Ctrl+R")

    view = bar.addMenu("&View")
    add_navigation(view, navigator.viewport)
    item(view, "Whole session", navigator.show_all, "Home")
    item(view, "Play or pause", navigator.toggle_playing, "Space")
    view.addSeparator()
    item(view, "Next event", partial(navigator.to_event, 1), "]")
    item(view, "Previous event", partial(navigator.to_event, -1), "[")
    item(view, "Next flagged beat", partial(navigator.to_flagged, 1), "F")
    item(view, "Previous flagged beat", partial(navigator.to_flagged, -1), "Shift+F")
    item(view, "Clear the cursors", navigator.viewport.cursors_s.clear, "Esc")
    view.addSeparator()
    item(view, "Dark or light", preferences.toggle_theme, "Ctrl+T")
    add_help(window, preferences)
