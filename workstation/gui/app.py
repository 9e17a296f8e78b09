"""Starts Qt and runs the window."""

import signal
from concurrent.futures import Future
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from workstation.devices.rig import Rig
from workstation.gui.desktop import Desktop
from workstation.gui.live.window import LiveWindow
from workstation.gui.panels.help import errors_shown
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.background import in_background
from workstation.gui.widgets.theme import THEMES, apply_theme
from workstation.hosting.catalog import Catalog, read_catalog
from workstation.live.record import demo_rig
from workstation.live.rigs import last_rig
from workstation.recording.take import RecordOrder
from workstation.runtime.worker import Failure
from workstation.storage.finishing import Finished
from workstation.storage.held import hurry_this_thread

_SIZE = (1500, 900)


def application() -> QApplication:
    running = QApplication.instance()
    app = running if isinstance(running, QApplication) else QApplication([])
    app.setApplicationName("Aortic Workstation")
    app.setStyle("Fusion")
    app.setWindowIcon(QIcon(str(Path(__file__).with_name("icon.svg"))))
    return app


def catalog_in_background() -> Future[Catalog]:
    return in_background(read_catalog)


def window_for(rig: Rig, rig_path: Path | None = None) -> LiveWindow:
    """Make a live window, which opens reviews and has its recordings' analyses completed."""
    desktop = Desktop(Preferences.load())
    window = LiveWindow(rig, desktop.preferences, catalog_in_background(), desktop.open, rig_path)
    window.incomplete.connect(desktop.complete)
    desktop.completing.connect(window.tell_of_completion)
    return window


def live_window(
    rig: Rig | None, at_once: RecordOrder | None = None, rig_path: Path | None = None
) -> LiveWindow:
    """Make the live window. With no rig it offers the last one, or else the simulator."""
    last = None if rig else last_rig()
    used, path = last or (rig or demo_rig("swine"), rig_path)
    window = window_for(used, path)
    set_up = ("Set up…", window.rig_commands.set_up)
    if last:
        names = ", ".join(channel.name for channel in used.channels)
        text = f"Your last rig is ready{f': {path.stem}' if path else ''}, with {names}."
        window.banners.say("welcome", text, "offer", ("Preview", window.commands.preview), set_up)
    else:
        window.bench.start(at_once)
        window.tick()
    if not (rig or last):
        window.banners.say(
            "welcome", "This is a simulated pig. Connect your own device here:", "offer", set_up
        )
    window.announcer.recover_unfinished(window.preferences.folder)
    return window


def run_review(path: Path, rate_hz: float | None, part: str = "") -> None:
    app, preferences = application(), Preferences.load()
    apply_theme(THEMES[preferences.theme])
    opened = Desktop(preferences).open(None, path, rate_hz, part)
    opened.activateWindow()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # every edit is on disk already
    _run(app)


def run_window(
    rig: Rig | None,
    at_once: RecordOrder | None = None,
    *,
    quit_when_saved: bool = False,
    rig_path: Path | None = None,
) -> list[Finished | Failure]:
    """Run the live window until it closes, and return what became of each recording."""
    app = application()
    window = live_window(rig, at_once, rig_path)
    outcomes: list[Finished | Failure] = []
    window.saved.connect(outcomes.append)
    if quit_when_saved:
        window.saved.connect(window.commands.stop_and_quit)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: _exit_once_saved(window))
    room = window.screen().availableSize()
    window.resize(min(_SIZE[0], room.width()), min(_SIZE[1], room.height()))
    window.showMaximized()
    _run(app)
    return outcomes


def _run(app: QApplication) -> None:
    hurry_this_thread()
    with errors_shown():
        app.exec()


def _exit_once_saved(window: LiveWindow) -> None:
    """Save any recording, and then quit. The edits of review windows are on disk already."""
    window.commands.stop_and_quit()
    watch = QTimer(window, interval=50)
    watch.timeout.connect(lambda: window.isHidden() and QApplication.exit())
    watch.start()
