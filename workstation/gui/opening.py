"""Opens files for review, from either window: by dialog, by drop or from the recent list."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QFileDialog, QWidget

from workstation.gui.preferences import Preferences
from workstation.model.errors import WorkstationError
from workstation.sessions.opening import is_session

if TYPE_CHECKING:
    from workstation.gui.review.window import ReviewWindow

_KINDS = (
    "Recordings (*.h5 *.txt *.csv *.tsv *.xlsx *.mat *.acq *.?df *.tdms *.lvm *.wd? *.hea);;"
    "All files (*)"
)
windows: list["ReviewWindow"] = []
"""Those that are open. Qt would otherwise let them go."""


def review_window(path: Path, preferences: Preferences) -> "ReviewWindow":
    from workstation.gui.review.window import ReviewWindow
    from workstation.sessions.review import Review

    if not (window := next((x for x in windows if x.review.path == path.resolve()), None)):
        windows.append(window := ReviewWindow(Review(path.resolve()), preferences))
        window.destroyed.connect(lambda: windows.remove(window))
        window.resize(window.screen().availableSize() * 0.92)
    preferences.remember(path.resolve())
    window.show()
    window.activateWindow()
    return window


def open_from(owner: Any, path: Path, preferences: Preferences) -> None:
    """`owner` is a window, whose banners tell of any failure."""

    try:
        open_any(owner, path, preferences)
    except WorkstationError as error:
        owner.banners.say("open", str(error))


def open_any(
    parent: QWidget | None, path: Path, preferences: Preferences, rate_hz: float | None = None
) -> QWidget:
    from workstation.gui.panels.import_dialog import ImportDialog

    if is_session(path):
        return review_window(path, preferences)
    return ImportDialog(parent, path, preferences, lambda x: review_window(x, preferences), rate_hz)


def choose_and_open(owner: Any, preferences: Preferences) -> None:
    if name := QFileDialog.getOpenFileName(owner, "Open", str(preferences.folder), _KINDS)[0]:
        open_from(owner, Path(name), preferences)


class _Drops(QObject):
    def __init__(self, owner: Any, preferences: Preferences) -> None:
        super().__init__(owner)
        self._preferences = preferences

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:  # noqa: N802
        if not isinstance(event, QDropEvent):
            return False
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.setAccepted(bool(paths))
        for path in paths if event.type() == QEvent.Type.Drop else ():
            open_from(watched, path, self._preferences)
        return True


def accept_drops(window: Any, preferences: Preferences) -> None:
    window.setAcceptDrops(True)
    window.installEventFilter(_Drops(window, preferences))
