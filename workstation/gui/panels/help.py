"""The Help page, and the banner for an error that nobody foresaw."""

import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction, QFontDatabase
from PySide6.QtWidgets import QMainWindow, QPlainTextEdit, QTabWidget

from workstation.batch import doctor
from workstation.gui.widgets.background import in_background, when_done
from workstation.gui.widgets.banners import every_strip
from workstation.gui.widgets.dialog import Button, Form
from workstation.gui.widgets.plain import label
from workstation.model.errors import WorkstationError
from workstation.runtime.log import logged
from workstation.storage.held import waits_told

_ABOUT = (
    "For research only: not for patients. Amber, slanted values are estimates, and grey ones are "
    "stale. Estimated pressure has been checked on simulations and a bench, not yet in animals."
)


class HelpPage(Form):
    def __init__(self, window: QMainWindow, sessions: Path) -> None:
        super().__init__(window, "This computer, and keys", 900, "Close")
        self.buttons.button(Button.Cancel).hide()
        self.keys, self.findings, tabs = _page(_keys_of(window)), _page("Looking…"), QTabWidget()
        tabs.addTab(self.findings, "This computer")
        tabs.addTab(self.keys, "Keys")
        tabs.setMinimumHeight(380)
        self.lay_out(label(_ABOUT, wrap=True), tabs)
        when_done(self, in_background(lambda: doctor.examine("", sessions)), self._show)

    def apply(self) -> None:
        """Do nothing, since this page has no settings."""

    def _show(self, found: Future[list[doctor.Finding]]) -> None:
        self.findings.setPlainText(doctor.as_text(found.result()))


def _page(text: str) -> QPlainTextEdit:
    page = QPlainTextEdit(text, readOnly=True)
    page.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
    return page


def _keys_of(window: QMainWindow) -> str:
    actions = [x for x in window.findChildren(QAction) if not x.shortcut().isEmpty()]
    return "\n".join(f"{x.shortcut().toString():16}{x.text().removesuffix('…')}" for x in actions)


class _Messenger(QObject):
    failed = Signal(str)
    waiting = Signal(str)

    def show(self, text: str) -> None:
        for banners in every_strip():
            banners.say("unexpected", text)

    def show_wait(self, text: str) -> None:
        for banners in every_strip():
            banners.say("held", text, "notice")


@contextmanager
def errors_shown() -> Iterator[None]:
    """Show uncaught errors, and waits for held files, in a banner, and not only a terminal."""

    def hook(error: BaseException | None) -> None:
        if text := str(error) if isinstance(error, WorkstationError) else error and logged(error):
            messenger.failed.emit(text)

    messenger, before = _Messenger(), (sys.excepthook, threading.excepthook)
    messenger.failed.connect(messenger.show)
    messenger.waiting.connect(messenger.show_wait)
    sys.excepthook = lambda _, error, __: hook(error)
    threading.excepthook = lambda details: hook(details.exc_value)
    try:
        with waits_told(messenger.waiting.emit):
            yield
    finally:
        sys.excepthook, threading.excepthook = before
