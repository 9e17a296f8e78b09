"""A window's ways to open a file: by dialog, by drop, or from the recent list."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from workstation.gui.preferences import Preferences
from workstation.gui.widgets.banners import Banners
from workstation.gui.widgets.plain import add, literal
from workstation.model.errors import WorkstationError

OpenFile = Callable[[QWidget, Path], object]
"""Shows a file, given the window that asks. It raises `WorkstationError` if it cannot."""

_KINDS = (
    "Recordings (*.h5 *.txt *.csv *.tsv *.xlsx *.mat *.acq *.?df *.tdms *.lvm *.wd? *.hea "
    "*.smr *.abf *.vital);;All files (*)"
)


class Opener(QObject):
    def __init__(
        self, window: QWidget, banners: Banners, preferences: Preferences, open_file: OpenFile
    ) -> None:
        super().__init__(window)
        self._window, self._banners = window, banners
        self._preferences, self._open_file = preferences, open_file
        window.setAcceptDrops(True)
        window.installEventFilter(self)

    def open(self, path: Path) -> None:
        """Open a file, or say in a banner why it cannot be."""
        try:
            self._open_file(self._window, path)
        except WorkstationError as error:
            self._banners.say("open", str(error))

    def add_to(self, menu: QMenu) -> None:
        def list_recent() -> None:
            recent.clear()
            for path in self._preferences.recent:
                add(recent, literal(str(path)), partial(self.open, path))

        add(menu, "Open or import…", self._choose, "Ctrl+O")
        recent = menu.addMenu("Recent sessions")
        recent.aboutToShow.connect(list_recent)
        menu.addSeparator()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:  # noqa: N802
        if not isinstance(event, QDropEvent):
            return False
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.setAccepted(bool(paths))
        for path in paths if event.type() == QEvent.Type.Drop else ():
            self.open(path)
        return True

    def _choose(self) -> None:
        folder = str(self._preferences.folder)
        if name := QFileDialog.getOpenFileName(self._window, "Open", folder, _KINDS)[0]:
            self.open(Path(name))
