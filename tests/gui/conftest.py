from concurrent.futures import Future

import pytest

from tests.support.running import wait_until
from tests.support.window import User, review_windows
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
    """Tests run side by side, with devices at several times true speed, and need the cores."""
    monkeypatch.setattr(frames, "_FRAME_MS", (80, 80))


@pytest.fixture(autouse=True)
def no_review_is_left_open(qtbot):
    yield
    wait_until(
        lambda: not [window._close_now() for window in review_windows()], lambda: qtbot.wait(10)
    )


@pytest.fixture
def open_window(qtbot):
    users = []
    yield lambda rig=None: users.append(User(qtbot, rig)) or users[-1]
    for user in users:
        user.until(lambda window=user.window: window.commands.stop_and_quit() or window.isHidden())
        user.window.deleteLater()
