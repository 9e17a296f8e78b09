"""Menu items that both windows have. No key is a plain letter, which typing a comment would hit."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QApplication, QMainWindow, QMenu

from workstation.gui.chart.view import View
from workstation.gui.forms.study_form import StudyForm
from workstation.gui.panels.help import HelpPage
from workstation.gui.panels.manual import show_manual
from workstation.gui.panels.selection import Attempt, SelectionPages
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.plain import add, come_forward
from workstation.model.results.volume import OUTPUT_EVENT

TYPED_KINDS = {
    "note": ("Comment", "Ctrl+K"),
    "dose": ("Dose", "Ctrl+Shift+K"),
    OUTPUT_EVENT: ("Cardiac output", "Ctrl+Shift+C"),
}
"""The events that are typed, each with its title and its key."""
SUBJECT_KEY = "Ctrl+I"


def add_study(menu: QMenu, window: QMainWindow, preferences: Preferences) -> None:
    add(menu, "Study table…", lambda: StudyForm(window, preferences.folder))


def add_quit(menu: QMenu) -> None:
    add(menu, "Quit", _close_every_window, "Ctrl+Q")


def _close_every_window() -> None:
    """One that has something to ask first comes to the front."""
    for window in QApplication.topLevelWidgets():
        if isinstance(window, QMainWindow) and window.isVisible() and not window.close():
            come_forward(window)


def add_selection(menu: QMenu, view: View, pages: SelectionPages, attempt: Attempt) -> None:
    add(menu, "Copy the selection's numbers", partial(attempt, pages.copy), "Ctrl+C")
    add(menu, "Copy the selection's samples", partial(attempt, pages.copy_samples))
    add(menu, "Add the selection to the data table", partial(attempt, pages.add_row), "Ctrl+D")
    add(menu, "Marker at the cursor", view.viewport.toggle_marker, "Ctrl+M")
    add(menu, "Clear the cursor and the marker", view.viewport.clear_cursors, "Esc")


def add_view(
    window: QMainWindow, view: View, choose_numbers: Callable[[], object], preferences: Preferences
) -> QMenu:
    menu, viewport = window.menuBar().addMenu("&View"), view.viewport
    add(menu, "Zoom in", lambda: viewport.zoom(0.5), "Ctrl++", "Ctrl+=")
    add(menu, "Zoom out", lambda: viewport.zoom(2), "Ctrl+-")
    add(menu, "Zoom to the selection", viewport.zoom_to_selection, "Ctrl+J")
    add(menu, "Earlier", lambda: viewport.pan(-viewport.span_s / 2), "Left")
    add(menu, "Later", lambda: viewport.pan(viewport.span_s / 2), "Right")
    if viewport.is_live:
        add(menu, "Back to live", viewport.follow, "End")
    else:
        add(menu, "Whole session", viewport.show_all, "Home")
    menu.addSeparator()
    add(menu, "Autoscale every lane", view.autoscale, "Ctrl+Shift+A")
    add(menu, "Split: hold a baseline", view.toggle_split, "Ctrl+B")
    add(menu, "Time of day on the axis", lambda: view.arrangement.toggle_time_of_day())
    add(menu, "Reset the lanes", lambda: view.arrangement.reset())
    add(menu, "Readouts and trends…", choose_numbers)
    add(menu, "Dark or light", preferences.toggle_theme, "Ctrl+T")
    return menu


def add_help(window: QMainWindow, preferences: Preferences, page: str) -> None:
    """Add the Help menu. `page` is the manual's for this window."""
    menu = window.menuBar().addMenu("&Help")
    add(menu, "Manual", partial(show_manual, window, page), "Ctrl+H")
    add(menu, "Coming from LabChart", partial(show_manual, window, "docs/labchart.md"))
    add(menu, "This computer, and keys", lambda: HelpPage(window, preferences.folder))
