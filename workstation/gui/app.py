"""Starts Qt and runs the window."""

import signal
import threading
from concurrent.futures import Future
from pathlib import Path

from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from workstation.devices.rig import Rig
from workstation.gui.live_window import LiveWindow
from workstation.gui.preferences import Preferences
from workstation.storage.finishing import Finished
from workstation.workflows.catalog import Catalog, read_catalog
from workstation.workflows.record import demo_rig
from workstation.workflows.take import Record
from workstation.workflows.worker import Failure

_SIZE = (1500, 900)


def application() -> QApplication:
    running = QApplication.instance()
    app = running if isinstance(running, QApplication) else QApplication([])
    app.setApplicationName("Aortic Workstation")
    app.setStyle("Fusion")
    app.setWindowIcon(QIcon(str(Path(__file__).with_name("icon.svg"))))
    return app


def catalog_in_background() -> Future[Catalog]:
    future: Future[Catalog] = Future()
    threading.Thread(target=lambda: future.set_result(read_catalog()), daemon=True).start()
    return future


def run_window(
    rig: Rig | None, at_once: Record | None = None, *, quit_when_saved: bool = False
) -> list[Finished | Failure]:
    """Until the window closes. Returns what became of each recording."""
    app = application()
    window = LiveWindow(rig or demo_rig("swine"), Preferences.load(), catalog_in_background())
    outcomes: list[Finished | Failure] = []
    window.saved.connect(outcomes.append)
    if quit_when_saved:
        window.saved.connect(window.stop_and_quit)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: window.stop_and_quit())
    window.start(at_once)
    room = window.screen().availableSize()
    window.resize(min(_SIZE[0], room.width()), min(_SIZE[1], room.height()))
    window.showMaximized()
    app.exec()
    return outcomes
