"""Opens review windows and the import dialog, for every window of one running program."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QApplication, QWidget

from workstation.gui.preferences import Preferences
from workstation.live.completions import Completions
from workstation.runtime.worker import Failure
from workstation.sessions.opened import is_session
from workstation.sessions.review import Review

if TYPE_CHECKING:
    from workstation.gui.review.window import ReviewWindow

_LOOK_MS = 100


class Desktop(QObject):
    """Opens files in their windows, and keeps each review window alive until it closes.

    The windows' modules load on first use, so that the program starts without them.
    """

    completing = Signal(object, str, str)
    """A session's path, how the completion of its analysis stands, and the level of that news."""

    def __init__(self, preferences: Preferences) -> None:
        super().__init__(QApplication.instance())
        self.preferences = preferences
        self._reviews: dict[Path, ReviewWindow] = {}
        self._completions = Completions()
        self._timer = QTimer(self, interval=_LOOK_MS)
        self._timer.timeout.connect(self._look)
        if application := QApplication.instance():
            application.aboutToQuit.connect(self._completions.close)

    def open(
        self, parent: QWidget | None, path: Path, rate_hz: float | None = None, part: str = ""
    ) -> QWidget:
        """Review a session, or offer any other file for import."""
        from workstation.gui.forms.import_dialog import ImportDialog

        if is_session(path):
            return self.review(path)
        return ImportDialog(parent, path, self.preferences, self.review, rate_hz, part)

    def review(self, path: Path) -> "ReviewWindow":
        """Show a session's window, opening one if it has none."""
        from workstation.gui.review.window import ReviewWindow

        if not (window := self._reviews.get(path := path.resolve())):
            was_waiting = self._completions.take_back(path)
            window = self._reviews[path] = ReviewWindow(Review(path), self.preferences, self.open)
            window.destroyed.connect(lambda: self._reviews.pop(path))
            if was_waiting:
                self.complete(path)
        self.preferences.remember(path)
        window.show()
        window.activateWindow()
        return window

    def complete(self, path: Path) -> None:
        """Complete a session's live analysis: in its own window if it has one, or else unseen."""
        path = path.resolve()
        if window := self._reviews.get(path):
            window.complete()
            self.completing.emit(path, "", "notice")
            return
        self._completions.add(path)
        self._timer.start()
        text = f"The live analysis of {path.name} is incomplete. It is being completed."
        self.completing.emit(path, text, "offer")

    def _look(self) -> None:
        for done in self._completions.poll():
            name = done.path.name
            if isinstance(done.outcome, Failure):
                text = f"The analysis of {name} is still incomplete. {done.outcome.text}"
            else:
                text = " ".join([f"The analysis of {name} is complete.", *done.outcome])
            self.completing.emit(done.path, text, "warning" if done.outcome else "notice")
        if not self._completions.waiting:
            self._timer.stop()
