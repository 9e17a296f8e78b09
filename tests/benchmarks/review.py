"""Opening and moving about in long sessions: python -m tests.benchmarks.review [--write]"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from tests.benchmarks.report import number, publish

PIECE_S = 36


def make(path, hours):
    """36 s of a simulated pig and its real analysis, over and over, with 250 beats in each."""
    from tests.support.analysing import analysed
    from tests.support.recordings import simulated
    from workstation.model.channel import Channel
    from workstation.model.recording import Event
    from workstation.storage.files import hdf5_at
    from workstation.storage.hdf5.results_writer import ResultsWriter
    from workstation.storage.hdf5.session_writer import SessionWriter

    case = simulated("swine", 0, PIECE_S)
    result, sites = analysed(case), [*case.signals, "", ""]
    rows = [np.repeat(case.signals[site or "radial"], 4) for site in sites]
    channels = [
        Channel(name=f"{x} {i}", site=x, unit="mmHg", rate_hz=1000) for i, x in enumerate(sites)
    ]
    beat, step_s = result.valid.row(5), PIECE_S / 250
    beats = [
        replace(beat, onset_s=t, notch_s=t + step_s / 3, duration_s=step_s)
        for t in np.arange(250) * step_s
    ]
    piece = replace(result.update, beats=tuple(beats), models=result.update.models[::3])
    path.touch()
    with hdf5_at(path) as file:
        session = SessionWriter(file, channels, {"species": "swine"}, {})
        analysis = ResultsWriter(file)
        analysis.write(result.provenance)
        for count in range(hours * 100):
            for index, row in enumerate(rows):
                session.write(index, count * len(row), row)
            analysis.write(
                replace(piece.shifted(count * PIECE_S), trace_start=count * len(piece.trace))
            )
        times_s = np.linspace(0, 3600 * hours, 5000 * hours // 6, endpoint=False)
        session.close([Event(time_s=t, text=f"Note at {t:.0f} s") for t in times_s])
        analysis.close()


def look(path):
    from workstation.gui.app import application
    from workstation.gui.preferences import Preferences
    from workstation.gui.review.window import ReviewWindow
    from workstation.sessions.review import Review

    app, began = application(), time.perf_counter()
    window = ReviewWindow(Review(path), Preferences(), print)
    window.resize(1920, 1080)
    window.show()

    def drawn_s(began):
        window.tick()
        app.processEvents()
        return time.perf_counter() - began

    open_s, viewport, draws_s = drawn_s(began), window.view.viewport, []
    time.sleep(0.2)
    app.processEvents()
    random = np.random.default_rng(0)
    for span_s in random.permutation(np.geomspace(0.1, viewport.last_s, 60)):
        viewport.span_s = span_s
        viewport.centre_on(random.uniform(0, viewport.last_s))
        draws_s.append(drawn_s(time.perf_counter()))
    print(json.dumps([open_s, 1000 * np.median(draws_s), 1000 * max(draws_s), _peak_mb()]))


def read_all(path):
    began = time.perf_counter()
    with h5py.File(path) as file:
        held = [data[:] for data in file["channels"].values()]
    print(json.dumps([time.perf_counter() - began, np.nan, np.nan, _peak_mb() * bool(held)]))


def _peak_mb():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_a_process(part, *arguments):
    command = [sys.executable, "-m", "tests.benchmarks.review", part, *map(str, arguments)]
    env = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    return subprocess.run(command, env=env, stdout=subprocess.PIPE, check=True).stdout


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["make", path, hours]:
            make(Path(path), int(hours))
        case ["look" | "read_all" as part, path]:
            globals()[part](Path(path))
        case _:
            table = []
            for hours, parts in ((6, ("read_all", "look")), (60, ("look",))):
                with tempfile.TemporaryDirectory() as folder:
                    in_a_process("make", path := Path(folder) / "long.h5", hours)
                    os.sync()  # or reading would wait behind the writing of gigabytes
                    for part in parts:
                        open_s, *rest = json.loads(in_a_process(part, path))
                        title = f"{hours} hours{', the baseline' * (part == 'read_all')}"
                        table.append([title, number(open_s, 2), *(number(x, 0) for x in rest)])
            header = [
                "Session",
                "Open (s)",
                "Median draw (ms)",
                "Slowest draw (ms)",
                "Peak memory (MB)",
            ]
            publish("performance.md", "review", header, table)
