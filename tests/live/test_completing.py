"""A live analysis that died or fell behind says so, and is completed after Stop."""

import os
import signal

import pytest

from tests.support.recordings import simulated
from tests.support.reviewing import as_dicts, studied
from tests.support.running import add_plugin, not_on_windows, wait_until, workstation
from workstation.live import session
from workstation.live.completions import Completions
from workstation.recording.messages import Incomplete
from workstation.sessions.review import Review
from workstation.sessions.tables import wide


def whole_row(path):
    with Review(path) as review:
        return as_dicts(wide.whole_sheet(review.timeline))[0], review.needs_completing()


@not_on_windows("has no such signals")
@pytest.mark.parametrize(("table", "fate"), [("aortic estimate", "SIGSTOP"), ("radial", "SIGKILL")])
def test_an_analyser_that_dies_or_starves_is_owned_up_to_and_made_good(
    drive, tmp_path, monkeypatch, table, fate
):
    monkeypatch.setattr(session, "_MOST_SETTLE_S", 0.3)
    driver = drive()
    driver.record(path := tmp_path / "s.h5")
    driver.analysed_until(12)
    feeder = driver.session.results.feeder_of(table)
    driver.until(lambda: feeder.done_until_s > 11)
    os.kill(feeder.analyser._process._child.pid, getattr(signal, fate))
    driver.send_until(30)
    driver.stop()
    driver.until(lambda: Incomplete(path) in driver.news)
    row, is_incomplete = whole_row(path)
    assert is_incomplete and row[f"{table} covered (%)"] < 40
    assert "(not analysed)" in row["Warning"] and "incomplete" in studied(path)[0]["Problem"]
    completions = Completions()
    completions.add(path)
    (done,) = wait_until(completions.poll)
    row, is_incomplete = whole_row(path)
    assert not is_incomplete and row[f"{table} covered (%)"] > 90
    assert done.outcome == [] and row["Warning"] == ""


def test_a_sound_live_analysis_is_left_as_it_is(drive, tmp_path):
    driver = drive()
    driver.record(path := tmp_path / "s.h5")
    driver.analysed_until(15)
    driver.stop()
    row, is_incomplete = whole_row(path)
    assert not is_incomplete and row["Warning"] == ""


def test_record_completes_by_the_automatic_method_if_the_plugin_fails_again(home, tmp_path):
    add_plugin(home, "bad", "def identify(self, window): os._exit(9)")
    table = simulated("swine", 0, 40).until(20).write_csv(tmp_path / "pig.csv")
    (rig := tmp_path / "rig.toml").write_text(f"""
        species = "swine"
        device = {{ kind = "replay", file = '{table}', speed = 50 }}
        channels = [{{ name = "femoral", site = "femoral", input = "femoral" }}]
        analysis = {{ estimator = "bad" }}
    """)
    result = workstation("record", "--rig", rig, "-o", path := tmp_path / "s.h5")
    assert "being completed" in result.stdout
    row, is_incomplete = whole_row(path)
    assert not is_incomplete and row["aortic estimate covered (%)"] > 85
    assert "by the automatic method" in row["Warning"]
