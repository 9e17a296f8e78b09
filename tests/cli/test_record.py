import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from tests.support import running
from tests.support.killing import killed_at_random
from tests.support.recordings import simulated
from tests.support.reviewing import session_in
from tests.support.running import counted_lines, not_on_windows, refused, succeeded, wait_until
from workstation.model.block import Block
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal.entries import decode
from workstation.storage.journal.names import journal_of
from workstation.storage.journal.records import JournalReader

VALUES = np.random.default_rng(0).normal(80, 9, (2, 1000))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s.h5"


@pytest.fixture
def rig(cable, tmp_path):
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(cable.rig()))
    return tmp_path / "rig.toml"


def begin(rig, path, *options):
    command = [*running.QUICK_COMMAND, "record", "--rig", rig, "-o", path, *options]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    assert "Recording to" in process.stdout.readline()
    return process


def journalled(path):
    entries = map(decode, JournalReader(journal_of(path)))
    return max((entry.stop for entry in entries if isinstance(entry, Block)), default=0)


def stored(path):
    with StoredSession(path) as session:
        return [samples[:] for samples in session.recording.samples]


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_ctrl_c_finishes_the_file(cable, rig, path, name):
    with begin(rig, path) as process:
        cable.send(counted_lines(VALUES))
        wait_until(lambda: journalled(path) == 1000)
        assert "unfinished recording" in refused("record", "--rig", rig, "-o", path)
        process.send_signal(getattr(signal, name))
        assert "4.0 s of signal, no gaps" in process.stdout.read()
    assert process.returncode == 0
    np.testing.assert_array_equal(stored(path), VALUES)
    assert not journal_of(path).exists()


def test_a_duration_is_kept_to_the_sample(cable, rig, path):
    with begin(rig, path, "--duration", "3") as process:
        cable.send(counted_lines(VALUES))
        process.communicate()
    np.testing.assert_array_equal(stored(path), VALUES[:, :750])
    assert "never recorded over" in refused("record", "--rig", rig, "-o", path)


def test_a_killed_recording_is_recovered(cable, rig, path):
    with begin(rig, path) as process:
        cable.send(counted_lines(VALUES))
        wait_until(lambda: journalled(path) == 1000)
        process.kill()
    assert "workstation recover" in refused("info", path)
    assert "recovered from its journal" in succeeded("recover", path)
    np.testing.assert_array_equal(stored(path), VALUES)


def test_a_missing_port_rig_or_folder_is_named_and_leaves_nothing(cable, rig, path):
    assert "no such folder" in refused("record", "--rig", rig, "-o", path / "s.h5")
    cable.unplug()
    assert "no such port" in refused("record", "--rig", rig, "-o", path)
    assert "no such file" in refused("record", "--rig", path.with_name("x.toml"), "-o", path)
    assert "nor its journal" in refused("recover", path)
    assert list(path.parent.iterdir()) == [rig]


@not_on_windows("always has a display")
def test_with_no_display_the_demo_says_so_and_prints_its_results(path):
    options = ("--species", "rat", "--duration", 8, "-o", path)
    printed = succeeded("demo", *options, env=running.without_display())
    assert all(text in printed for text in ("no display", "stroke volume", str(path)))
    assert len(stored(path)[0]) == 8000


@not_on_windows("cannot send Ctrl-C to one program")
def test_ctrl_c_saves_the_windows_recording_and_ends_its_reviews_too(path):
    script = f"""
import os, signal
from pathlib import Path
from PySide6.QtCore import QTimer
from tests.support import warm
from workstation.gui import app
from workstation.live.record import demo_rig
from workstation.recording.take import RecordOrder

def interrupt():
    if (journal := Path({str(journal_of(path))!r})).exists() and journal.stat().st_size > 10_000:
        timer.stop()
        os.kill(os.getpid(), signal.SIGINT)

warm.use_for_children()
app.application()
app.Desktop(app.Preferences()).review(Path({str(session_in(path.parent))!r}))
(timer := QTimer(interval=20, timeout=interrupt)).start()
app.run_window(demo_rig("swine", 4), RecordOrder(Path({str(path)!r})))
"""
    subprocess.run(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[2],
        timeout=running.PATIENCE_S,
        check=True,
    )
    assert len(stored(path)[0]) and not journal_of(path).exists()


def test_on_a_real_x_server_the_demo_finishes_its_file_and_exits(path):
    if not shutil.which("xvfb-run"):
        pytest.skip("xvfb-run is not installed")
    command = ["xvfb-run", "-a", *running.QUICK_COMMAND, "demo", "--duration", "2", "-o", path]
    result = subprocess.run(command, env=running.without_display(), capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    assert "cannot open" not in result.stdout
    assert "Traceback" not in result.stderr
    assert len(stored(path)[0]) == 500


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_a_kill_at_a_random_moment_leaves_no_wrong_sample(tmp_path, seed):
    outcome = killed_at_random(tmp_path, seed)
    assert outcome.wrong == 0
    assert outcome.moment != "recovering" or outcome.lost_s == 0


def test_record_prints_each_alarm_and_logs_it_with_its_length(tmp_path):
    pig = simulated("swine", 0, 50, ((8, "arrest"), (22, "revive"), (40, "arrest")))
    device = {"kind": "replay", "file": str(pig.write_csv(tmp_path / "pig.csv")), "speed": 40}
    channels = [{"name": name, "site": name} for name in ("radial", "femoral")]
    rig = {"species": "swine", "device": device, "channels": channels}
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(rig | {"alarms": {"mean_mmhg": [50, 150]}}))
    printed = running.workstation(
        "record", "--rig", tmp_path / "rig.toml", "-o", tmp_path / "s.h5"
    ).stderr
    assert printed.count("ALARM. No pulse") == 2 and "This alarm is over, after 00:1" in printed
    with StoredSession(tmp_path / "s.h5") as session:
        alarms = [x for x in session.recording.events if x.kind == "alarm"]
    assert [x.text[:8] for x in alarms] == ["Mean pre", "No pulse"] * 2
    assert [x.time_s for x in alarms] == pytest.approx([12, 13, 44, 45], abs=1.5)
    assert [x.time_s + x.duration_s for x in alarms] == pytest.approx([27, 26, 50, 50], abs=2)
