"""Opens files for review, from either window: by dialog, by drop or from the recent list."""

from concurrent.futures import Future
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QFileDialog

from workstation.gui.background import in_background, when_done
from workstation.gui.preferences import Preferences
from workstation.model.errors import WorkstationError
from workstation.workflows.importing import import_file
from workstation.workflows.places import new_session_path
from workstation.workflows.review import Review
from workstation.workflows.sources import is_session

if TYPE_CHECKING:
    from workstation.gui.review.window import ReviewWindow

windows: list["ReviewWindow"] = []
"""Those that are open. Qt would otherwise let them go."""


def as_session(path: Path, folder: Path, rate_hz: float | None = None) -> tuple[Path, str]:
    """Any other file is imported into `folder`. The text says so, with the reader's warnings."""
    if is_session(path):
        return path, ""
    target = new_session_path(folder, path.stem)
    warnings = import_file(path, target, rate_hz=rate_hz, force=False, progress=lambda _: None)
    return target, " ".join([f"{path.name} was imported as {target}.", *warnings])


def review_window(path: Path, preferences: Preferences, remark: str = "") -> "ReviewWindow":
    from workstation.gui.review.window import ReviewWindow

    if not (window := next((x for x in windows if x.review.path == path.resolve()), None)):
        windows.append(window := ReviewWindow(Review(path.resolve()), preferences))
        window.destroyed.connect(lambda: windows.remove(window))
        window.resize(window.screen().availableSize() * 0.92)
    preferences.remember(path.resolve())
    window.banners.say("opened", remark, "offer")
    window.show()
    window.activateWindow()
    return window


def open_from(owner: Any, path: Path, preferences: Preferences) -> None:
    """`owner` is a window, whose banners tell of any failure."""

    def show(found: Future[tuple[Path, str]]) -> None:
        try:
            session, remark = found.result()
            review_window(session, preferences, remark)
            owner.banners.say("open", "")
        except WorkstationError as error:
            owner.banners.say("open", str(error))

    owner.banners.say("open", f"Opening {path.name}…", "offer")
    when_done(owner, in_background(lambda: as_session(path, preferences.folder)), show)


def choose_and_open(owner: Any, preferences: Preferences) -> None:
    kinds = "Sessions and tables (*.h5 *.csv *.tsv *.txt);;All files (*)"
    if name := QFileDialog.getOpenFileName(owner, "Open", str(preferences.folder), kinds)[0]:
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
