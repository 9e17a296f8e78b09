"""python -m tests.benchmarks.faults [kills] [blocked] [full] [stop] [drift] [start] [soak]"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.benchmarks.report import number, publish
from tests.support import killing, long_runs
from tests.support.running import COMMAND, Board, Cable, add_plugin, wait_until
from workstation import api
from workstation.batch.analyze import analyze
from workstation.batch.request import Request
from workstation.devices.rig import checked_rig
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.results.analysis import Update
from workstation.model.results.beat import Beat
from workstation.recording.take import RecordOrder, Take
from workstation.storage.hdf5.session import StoredSession

PAGE = "performance.md"


def kills(folder):
    def one(seed):
        (own := folder / str(seed)).mkdir()
        return killing.killed_at_random(own, seed)

    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(one, range(200)))
    rows = [
        [moment, len(lost), number(np.median(lost), 2), number(max(lost), 2), wrong]
        for moment in killing.MOMENTS
        for lost, wrong in [
            (
                [x.lost_s for x in results if x.moment == moment],
                sum(x.wrong for x in results if x.moment == moment),
            )
        ]
    ]
    header = [
        "Killed while",
        "Runs, all recovered",
        "Median lost (s)",
        "Most lost (s)",
        "Wrong samples",
    ]
    publish(PAGE, "kills", header, rows)


def blocked(folder):
    from PySide6.QtCore import QCoreApplication

    from tests.support.recordings import simulated
    from workstation.gui.app import application, live_window

    os.environ |= {"QT_QPA_PLATFORM": "offscreen", "WORKSTATION_PLUGINS": str(folder / "plugins")}
    (folder / "plugins").mkdir()
    add_plugin(folder, "spins", "def identify(self, window):\n    while True: pass")
    application()
    pulse, rows = simulated("swine", 0, 12).signals["radial"].round(2), []
    for title, estimator, blocked_s in (
        ("Nothing", "auto", 0),
        ("Window blocked for 20 s", "auto", 20),
        ("A plugin spins", "spins", 0),
    ):
        cable = Cable(Path(tempfile.mkdtemp(dir=folder)))
        rig = cable.rig(("radial", "count"), rate_hz=1000) | {"analysis": {"estimator": estimator}}
        window = live_window(
            checked_rig(rig), RecordOrder(path := cable.port.with_name("s.h5"), duration_s=30)
        )
        window.show()

        def step():
            QCoreApplication.processEvents()
            time.sleep(0.005)

        wait_until(lambda window=window: window.bench.session.recorder.take, step)
        with Board(cable, 1000, lambda n: [pulse[n // 4 % len(pulse)], n]):
            wait_until(lambda window=window: window.bench.session.timeline.end_s > 6, step)
            time.sleep(blocked_s)
            wait_until(path.exists, step)
        window.commands.stop_and_quit()
        wait_until(window.isHidden, step)
        with StoredSession(path) as session:
            counts = session.recording.samples[1][:]
        rows.append([title, len(counts), int((counts != np.arange(len(counts))).sum())])
    publish(PAGE, "blocked", ["Fault", "Samples", "Missing or misplaced"], rows)


def full(folder):
    """On a small file system of its own, which needs Linux's unshare."""
    (folder / "disk").mkdir()
    killing.write_ramp(folder / "ramp.csv", 120_000)
    rig = folder / "rig.toml"
    rig.write_text('species = "swine"\n[device]\nkind = "replay"\nfile = "ramp.csv"\nspeed = 30')
    script = 'mount -t tmpfs -o size=$0 none disk && "$@" record --rig rig.toml -o disk/s.h5; '
    script += '"$@" recover disk/s.h5 -o moved.h5'
    rows = []
    for title, size in (
        ("During the recording", "400k"),
        ("While the session is written", "1500k"),
    ):
        home = Path(tempfile.mkdtemp(dir=folder))
        command = ["unshare", "-Urm", "sh", "-c", script, size, *COMMAND]
        env = os.environ | {"HOME": str(home), "XDG_DOCUMENTS_DIR": str(home)}
        said = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True).stderr
        kept = [killing.checked(x) for x in (folder / "moved.h5", *home.rglob("*.h5"))]
        (folder / "moved.h5").unlink()
        shown = "yes" if "the disk is full" in said else "no"
        rows.append([title, shown, kept[0][0], max(kept)[0], sum(wrong for _, wrong in kept)])
    header = [
        "The disk fills",
        "Named",
        "Samples kept on it",
        "Samples saved in all, of 120000",
        "Wrong",
    ]
    publish(PAGE, "full", header, rows)


def stop(folder):
    """Two hours of 8 calibrated channels at 1 kHz, with an analysis."""
    from tests.support.analysing import pipeline_for
    from tests.support.recordings import simulated

    channels = [Channel(name=str(i), unit="mmHg", rate_hz=1000, gain=100) for i in range(8)]
    rig = checked_rig({"species": "swine", "device": {"kind": "simulator"}})
    take = Take(RecordOrder(folder / "long.h5"), rig, channels, 0, datetime.now(UTC))
    take.add_result(pipeline_for(simulated("swine", 0, 12), live=True).provenance)
    values = np.random.default_rng(0).normal(size=(8, 250))
    for tick in range(4 * 7200):
        take.add_samples(Block(250 * tick, values))
        beats = (Beat(onset_s=tick / 4, duration_s=0.5, valid=True),) * (tick % 2)
        take.add_result(
            Update(trace_start=125 * tick // 2, trace=values[0, : 62 + tick % 2], beats=beats)
        )
        take._journal._save()  # in records of the size that a real recording makes
        if tick == 4 * 7190:
            time.sleep(30)  # two hours came in seconds, so the draft gets time to catch up
    began = time.perf_counter()
    take.stop(7200)
    take.finish()
    ours_s, began = time.perf_counter() - began, time.perf_counter()
    with h5py.File(folder / "plain.h5", "w") as file:
        for index in range(16):
            file[str(index)] = np.resize(values, 7_200_000)
    with (folder / "plain.h5").open("r+b") as file:
        os.fsync(file.fileno())
    rows = [
        ["Stop, to a verified session", number(ours_s)],
        ["Plain h5py, writing and syncing as much", number(time.perf_counter() - began)],
    ]
    publish(PAGE, "stop", ["Two hours of 8 channels at 1 kHz", "Seconds"], rows)


def drift(folder):
    with pytest.MonkeyPatch.context() as patch:
        path = long_runs.drifting_pair(patch, folder / "s.h5", 6 * 3600)
    shutil.copy(path, plain := folder / "plain.h5")
    with h5py.File(plain, "r+") as file:
        del file["clocks"]
    rows = []
    for title, source in (("Corrected", path), ("As each device counts", plain)):
        between_s, of_day_s = long_runs.misalignment_s(source)
        analyze(source, result := folder / "a.h5", Request(), force=True, progress=float)
        with api.open_session(result) as session:
            beats = session.analysis().beats
        times_s, volumes = (beats[x][beats["valid"]] for x in ("onset_s", "stroke_volume"))
        periods = [volumes[times_s // 600 == x] for x in range(36)]
        means = np.array([x.mean() for x in periods if x.size])
        rows.append(
            [
                title,
                number(1000 * np.nanmax(np.abs(between_s - between_s[0])), 2),
                number(1000 * np.nanmax(np.abs(of_day_s))),
                number(100 * np.abs(means / means[0] - 1).max()) + "%",
                number(100 * beats["valid"].mean()) + "%",
            ]
        )
    header = [
        "Worst in 6 h",
        "Between the two (ms)",
        "Time of day (ms)",
        "Stroke volume",
        "Valid beats",
    ]
    publish(PAGE, "drift", header, rows)


def start(folder):
    rows = []
    for title, first in (("NI, then DATAQ", "nidaq"), ("DATAQ, then NI", "dataq")):
        runs = []
        for _ in range(10):
            cable = Cable(own := Path(tempfile.mkdtemp(dir=folder)))
            with pytest.MonkeyPatch.context() as patch:
                runs.append(long_runs.started_together(patch, cable, own / "s.h5", first)[:2])
        delays_ms, errors_ms = 1000 * np.abs(runs).T
        rows.append([title, number(np.median(delays_ms), 0), number(errors_ms.max())])
    header = ["Order in the rig", "The DATAQ begins later by (ms)", "Worst error of 10 (ms)"]
    publish(PAGE, "start", header, rows)


def soak(folder):
    """It runs in a process of its own, which must end by itself."""
    command = [sys.executable, "-m", "tests.support.soak", folder, str(24 * 3600)]
    counts, verdicts = json.loads(subprocess.check_output(command, timeout=3 * 3600))
    rows = [
        [title, *list(verdict.values())[:-1], number(1000 * verdict["worst_s"])]
        for title, verdict in zip(("+1500 ppm", "-60 ppm"), verdicts, strict=True)
    ]
    print(counts)
    header = [
        f"Board, through {sum(counts.values())} faults",
        "Samples",
        "Of them, on one disk only",
        "On a disk, and not in the session",
        "In logged gaps",
        "Missing, not logged",
        "Not its own",
        "Worst time error (ms)",
    ]
    publish(PAGE, "soak", header, rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (stop, full, blocked, kills, drift, start, soak)}
    for name in [name for name in parts if name in sys.argv] or parts:
        with tempfile.TemporaryDirectory() as folder:
            os.environ |= {"XDG_STATE_HOME": folder, "XDG_CONFIG_HOME": folder}
            parts[name](Path(folder))
