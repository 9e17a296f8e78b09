"""Alarms in the real window."""

import sys
from types import SimpleNamespace

import pytest
from PySide6.QtWidgets import QApplication

from tests.support.reviewing import session_in
from tests.support.running import add_plugin, not_on_windows
from tests.support.scanner import Scanner
from tests.support.window import User, matching, pixels, rgb
from workstation import api
from workstation.gui.paper.print_form import PrintForm
from workstation.gui.review import files
from workstation.gui.setup.limits import LimitsForm
from workstation.gui.widgets import sound
from workstation.gui.widgets.sound import play
from workstation.gui.widgets.theme import THEMES
from workstation.model.recording import Event
from workstation.runtime import log

DARK = THEMES["dark"]
PIG = {"species": "swine", "device": {"kind": "simulator"}}


def test_an_arrest_with_a_dead_estimator_is_seen_heard_and_logged(open_window, tones, home):
    add_plugin(home, "bad", "def identify(self, window): os._exit(9)")
    user = open_window(PIG | {"analysis": {"estimator": "bad"}})
    window = user.window
    user.press("Ctrl+L")
    user.click_on("Use the usual limits for a swine")
    user.dialog(LimitsForm).page.boxes["aortic estimate:rate_bpm"][0].clear()
    user.dialog(LimitsForm).page.boxes["aortic estimate:rate_bpm"][1].clear()
    user.click_on("Test the equipment tone")
    user.until(lambda: "was played" in user.dialog(LimitsForm).page.heard.text())
    user.click_on("OK")
    assert tones == [sound.EQUIPMENT] and window.bench.rig.alarms.mean_mmhg == (50, 130)
    user.record()
    user.until(lambda: user.session.timeline.end_s > 6)
    user.pick("Simulator", "Arrest")
    user.until_banner("No pulse on any arterial line")
    assert "below 50" in user.until_banner("Mean pressure is") and tones[-1] == sound.ANIMAL
    user.until(lambda: "radial:" in window.numbers.figures)
    tile = window.numbers.figures["radial:"]
    user.until(lambda: tile.text.startswith("mean 1") and "no pulse" in tile.title)
    assert matching(pixels(tile), rgb(DARK.bad)).any()
    user.press("Ctrl+P")
    assert user.dialog(PrintForm) and not QApplication.activeModalWidget()
    user.press("F1", user.dialog(PrintForm))
    user.pick("Simulator", "Revive")
    user.until(lambda: not user.session.alarms)
    with api.open_session(user.stop().path) as session:
        events = session.events
    lengths_s = dict(zip((text[:8] for text in events["text"]), events["duration_s"], strict=True))
    assert lengths_s["No pulse"] > 3 and lengths_s["Mean pre"] > 3 and "Baseline" in lengths_s


@not_on_windows("has no pseudo-terminals")
def test_an_equipment_alarm_has_its_own_look_and_a_tone_that_fails_is_told(
    open_window, cable, monkeypatch, tmp_path
):
    (tmp_path / "aplay").write_text("#!/bin/sh\nexit 1\n")
    (tmp_path / "aplay").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sound, "play", play)
    user = open_window(cable.rig())
    user.until(lambda: "tone cannot be played" in user.window.banners.idle.text())
    user.click_on("Preview")
    user.until_banner("No samples are arriving")
    user.until_banner("aplay found no sound device")
    assert matching(pixels(user.window), rgb(DARK.equipment)).sum() > 10_000
    (tmp_path / "aplay").write_text('#!/bin/sh\ntest -s "$2"\n')
    assert not sound.trouble_of(play(sound.ANIMAL))


def test_windows_with_no_sound_device_says_so(monkeypatch):
    def fail(*_):
        raise RuntimeError("Failed to play sound")

    monkeypatch.setattr(sound, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setitem(sys.modules, "winsound", SimpleNamespace(PlaySound=fail, SND_MEMORY=4))
    assert "no sound device" in sound.trouble_of(play(sound.ANIMAL))


def test_an_error_is_told_again_for_the_next_animal_and_after_a_while(open_window, monkeypatch):
    def told():
        with pytest.raises(ZeroDivisionError) as caught:
            _ = 1 / 0
        return bool(log.logged(caught.value))

    assert [told(), told()] == [True, False]
    user = open_window(PIG)
    user.click_on("Preview")
    assert [told(), told()] == [True, False]
    user.session.begin_next_animal({})
    assert [told(), told()] == [True, False]
    monkeypatch.setattr(log, "_QUIET_S", 0)
    assert told()


def test_a_save_waits_for_a_scanner_while_the_window_goes_on(qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_RETRY_S", 0.05)
    user = User(qtbot, session_in(tmp_path))
    user.window.marker.editor.change_event(None, Event(time_s=1, text="An hour's work"))
    scanner = Scanner(monkeypatch, ".h5", for_s=1e9)
    user.click_on("Save")
    user.until_banner("virus scanner")
    scanner.left_s = 0
    user.until_banner("Saved")
    assert user.window.review.session.is_saved
