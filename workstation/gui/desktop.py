"""Opens review windows and the import dialog, for every window of one running program."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QApplication, QWidget

from workstation.gui.preferences import Preferences
from workstation.sessions.opened import is_session
from workstation.sessions.review import Review

if TYPE_CHECKING:
    from workstation.gui.review.window import ReviewWindow


class Desktop(QObject):
    """Opens files in their windows, and keeps each review window alive until it closes.

    The windows' modules load on first use, so that the program starts without them.
    """

    def __init__(self, preferences: Preferences) -> None:
        super().__init__(QApplication.instance())
        self.preferences = preferences
        self._reviews: dict[Path, ReviewWindow] = {}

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
            window = self._reviews[path] = ReviewWindow(Review(path), self.preferences, self.open)
            window.destroyed.connect(lambda: self._reviews.pop(path))
        self.preferences.remember(path)
        window.show()
        window.activateWindow()
        return window
