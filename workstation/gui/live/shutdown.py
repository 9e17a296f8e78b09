"""Asks Windows not to restart, as for an update, while a recording runs."""

import ctypes
import sys
from typing import Any

from PySide6.QtGui import QGuiApplication, QSessionManager
from PySide6.QtWidgets import QWidget

_WHY = "An experiment is being recorded."


def _user32() -> Any:
    if sys.platform == "win32":
        return ctypes.windll.user32
    return None


class ShutdownBlock:
    """Windows shows the reason and waits. A forced restart still wins."""

    def __init__(self, window: QWidget) -> None:
        self._window, self._is_on = window, False
        application = QGuiApplication.instance()
        assert isinstance(application, QGuiApplication)  # there is a window
        application.commitDataRequest.connect(self.refuse)

    def set(self, *, is_on: bool) -> None:
        """Call it on the window's own thread."""
        if is_on != self._is_on and (user32 := _user32()):
            handle = ctypes.c_void_p(int(self._window.winId()))
            if is_on:
                user32.ShutdownBlockReasonCreate(handle, ctypes.c_wchar_p(_WHY))
            else:
                user32.ShutdownBlockReasonDestroy(handle)
        self._is_on = is_on

    def refuse(self, manager: QSessionManager) -> None:
        if self._is_on:
            manager.cancel()
