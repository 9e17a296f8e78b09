import os

from PySide6.QtCore import QTimer, QUrl
from PySide6.QtGui import QTextDocument

from tests.support.running import add_plugin, not_on_windows
from workstation.batch import doctor
from workstation.gui.panels.help import HelpPage, errors_shown
from workstation.gui.panels.manual import ManualWindow
from workstation.live.session import LiveSession
from workstation.runtime.log import log_path

SIMULATOR = {"species": "swine", "device": {"kind": "simulator"}}


def test_the_help_page_names_a_broken_plugin_the_driver_the_log_and_the_keys(open_window, home):
    add_plugin(home, "broken", before="1 / 0")
    user = open_window(SIMULATOR)
    user.pick("Help", "This computer")
    page = user.dialog(HelpPage)
    text = user.until(lambda: "Log" in (shown := page.findings.toPlainText()) and shown)
    assert all(x in text for x in ("! Plugins", "broken.py", "NI driver", "numpy", str(log_path())))
    assert "Vent the cuffs" in page.keys.toPlainText()


@not_on_windows("has no dialout group")
def test_a_port_with_no_permission_gets_its_remedy(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # the tests may run as root
    finding = doctor.port_finding(str(tmp_path), "Arduino")
    assert finding.is_fault and f"usermod -aG {tmp_path.group()}" in finding.text


def test_the_manual_opens_with_its_pictures_and_its_links_work(open_window):
    user = open_window(SIMULATOR)
    user.press("Ctrl+H")
    pages = user.dialog(ManualWindow).pages
    assert pages.toPlainText().startswith("The experiment day")
    picture = pages.loadResource(
        QTextDocument.ResourceType.ImageResource.value, "pictures/live.png"
    )
    assert 400 < picture.width() < pages.width()
    pages.anchorClicked.emit(QUrl("review.md#a-whole-study"))
    assert pages.toPlainText().startswith("Review") and pages.verticalScrollBar().value() > 500


def test_unexpected_errors_are_logged_once_and_shown_and_the_recording_goes_on(
    open_window, monkeypatch
):
    user = open_window(SIMULATOR)
    user.record()
    with errors_shown(), monkeypatch.context() as broken:
        QTimer.singleShot(0, lambda: [][1])
        assert str(log_path()) in user.until_banner("IndexError")
        broken.setattr(user.window.view, "draw", lambda *_: 1 / 0)
        broken.setattr(LiveSession, "_analyse", lambda _: {}["lost"])
        user.until_banner("ZeroDivisionError"), user.until_banner("KeyError")
        user.until(lambda: user.session.recorder.take.saved_until_s > 1)
    assert user.stop().gap_count == 0
    assert log_path().read_text().count("ZeroDivisionError:") == 1
