"""Kills the real program, with every process that it started, and looks at what is left."""

import os
import signal
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import tomli_w

from tests.support.running import COMMAND, Board, Cable, wait_until
from workstation.sessions.recover import recover
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal.names import journal_of

RATE_HZ = 1000
MOMENTS = ("recording", "finishing", "recovering")


@dataclass
class Outcome:
    moment: str
    lost_s: float
    wrong: int


def write_ramp(path, count):
    rows = np.column_stack([np.arange(count) / RATE_HZ, np.arange(count)])
    np.savetxt(path, rows, fmt="%.3f", delimiter=",", header="time (s),count (n)", comments="")


def checked(path):
    """The length of the last channel, which counts from 0, and how many of its samples do not."""
    with StoredSession(path) as session:
        counts = session.recording.samples[-1][:]
    return len(counts), int((counts != np.arange(len(counts))).sum())


def _started(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([*COMMAND, *arguments], text=True, start_new_session=True, **pipes)


def _kill(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.communicate()


def _kill_while_writing(process, path, random):
    """The session's scratch file exists for some tens of milliseconds."""
    wait_until(lambda: any(path.parent.glob("*.part")) or path.exists(), lambda: time.sleep(0.0005))
    time.sleep(random.uniform(0, 0.03))
    _kill(process)


def killed_at_random(folder, seed):
    """Three of each five seeds kill the recording, one its finishing, and one its recovery."""
    random, moment = np.random.default_rng(seed), MOMENTS[max(seed % 5 - 2, 0)]
    cable, path = Cable(folder), folder / "s.h5"
    (folder / "rig.toml").write_text(tomli_w.dumps(cable.rig(("radial", "count"), rate_hz=RATE_HZ)))
    process = _started("record", "--rig", folder / "rig.toml", "-o", path)
    assert "Recording to" in process.stdout.readline()
    with Board(cable, RATE_HZ, lambda n: [90 + 20 * (n % 600 < 200), n]) as board:
        time.sleep(random.uniform(0.6, 2.5))
        if moment != "finishing":
            _kill(process)
    if moment == "finishing":
        time.sleep(0.2)
        process.send_signal(signal.SIGINT)
        _kill_while_writing(process, path, random)
    cable.unplug()
    due = board.count
    if moment == "recovering":
        (copy := folder / "copy").mkdir()
        journal_of(copy / "s.h5").write_bytes(journal_of(path).read_bytes())
        due = checked(recover(copy / "s.h5").path)[0]
        _kill_while_writing(_started("recover", path), path, random)
    length, wrong = checked(recover(path).path)
    return Outcome(moment, (due - length) / RATE_HZ, wrong)
