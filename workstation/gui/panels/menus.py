"""Menu items that both windows have."""

from collections.abc import Callable

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

from workstation.gui.chart.viewport import Viewport
from workstation.gui.panels.help import HelpPage
from workstation.gui.preferences import Preferences


def add(menu: QMenu, text: str, act: Callable[[], object], *keys: str) -> QAction:
    action = menu.addAction(text)
    action.setShortcuts([QKeySequence(key) for key in keys])
    action.triggered.connect(lambda: act())
    return action


def add_navigation(menu: QMenu, viewport: Viewport) -> None:
    add(menu, "Zoom in", lambda: viewport.zoom(0.5), "+", "=")
    add(menu, "Zoom out", lambda: viewport.zoom(2), "-")
    add(menu, "Earlier", lambda: viewport.pan(-viewport.span_s / 2), "Left")
    add(menu, "Later", lambda: viewport.pan(viewport.span_s / 2), "Right")


def add_help(window: QMainWindow, preferences: Preferences) -> None:
    menu = window.menuBar().addMenu("&Help")
    add(menu, "This computer, and keys", lambda: HelpPage(window, preferences.folder), "Ctrl+H")
