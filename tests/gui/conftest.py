from concurrent.futures import Future

import pytest
from PySide6.QtWidgets import QApplication

from tests.support.running import wait_until
from tests.support.stepped_clock import SteppedClock
from tests.support.window import User, review_windows
from workstation.gui.desktop import Desktop
from workstation.gui.widgets import frames, sound


@pytest.fixture(autouse=True)
def tones(monkeypatch):
    """Each tone that would be heard."""
    heard = []

    def play(tone):
        heard.extend([tone] * (tone != sound.SILENCE))
        (played := Future()).set_result(None)
        return played

    monkeypatch.setattr(sound, "play", play)
    return heard


@pytest.fixture(autouse=True)
def few_frames(monkeypatch):
    """Tests run side by side, and need the cores."""
    monkeypatch.setattr(frames, "_FRAME_MS", (80, 80))


@pytest.fixture(autouse=True)
def no_review_is_left_open(qtbot):
    yield
    wait_until(
        lambda: not [window._close_now() for window in review_windows()], lambda: qtbot.wait(10)
    )


@pytest.fixture
def open_window(qtbot, monkeypatch, tmp_path_factory):
    """A simulator or a replay runs on a stepped clock, unless its rig gives it a speed."""
    users, clock = [], SteppedClock(monkeypatch, tmp_path_factory.mktemp("clock"))

    def opened(rig=None):
        is_stepped = isinstance(rig, dict) and "speed" not in rig["device"]
        users.append(User(qtbot, rig, clock if is_stepped else None))
        return users[-1]

    yield opened
    for user in users:
        user.until(lambda window=user.window: window.commands.stop_and_quit() or window.isHidden())
        user.window.deleteLater()
    for desktop in QApplication.instance().findChildren(Desktop):
        desktop._completions.close()
