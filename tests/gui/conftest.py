import pytest

from tests.support.running import wait_until
from tests.support.window import User, review_windows
from workstation.gui.live import sound
from workstation.gui.widgets import frames


@pytest.fixture(autouse=True)
def tones(monkeypatch):
    """One entry for each time that the alarm would be heard."""
    heard = []
    monkeypatch.setattr(sound, "sound_alarm", lambda: heard.append(True))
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
