import pytest

from tests.support.window import User


@pytest.fixture
def open_window(qtbot):
    users = []
    yield lambda rig: users.append(User(qtbot, rig)) or users[-1]
    for user in users:
        user.window.stop_and_quit()
        user.until(user.window.isHidden)
        user.window.deleteLater()
