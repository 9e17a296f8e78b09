"""`analyze` on long sessions, beside the papers' dense deconvolution."""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.report import cost_of, number, publish
from tests.support.analysing import TWO_LINES
from tests.support.recordings import simulated
from workstation.model.recording import Recording
from workstation.workflows.importing import store_as

DOSES = ((60, "pressor"), (360, "dilator"), (660, "inotrope"), (960, "bleed"))
DENSE = """
import os
os.environ["OPENBLAS_NUM_THREADS"] = "{}"
import numpy as np
random = np.random.default_rng(0)
matrix, lines = random.random((6000, 3014)), random.random(6000)
for _ in range(60):
    np.linalg.solve(matrix.T @ matrix, matrix.T @ lines)
"""

if __name__ == "__main__":
    case, costs = simulated("swine", 100, 1200, DOSES), {}
    for hours in (1, 10):
        with tempfile.TemporaryDirectory() as name:
            samples = [np.tile(case.signals[x], 3 * hours) for x in TWO_LINES]
            recording = Recording(
                channels=case.channels(TWO_LINES), samples=samples, subject={"species": "swine"}
            )
            store_as(
                source := Path(name, "in.h5"),
                recording,
                Path(__file__),
                force=False,
                progress=float,
            )
            del samples, recording
            costs[f"`analyze`, {hours} h", hours] = cost_of(
                "-m", "workstation", "analyze", source, "-o", Path(name, "out.h5")
            )
    for threads in (1, 2):
        costs[f"Dense deconvolution, 1 h, threads: {threads}", 1] = cost_of(
            "-c", DENSE.format(threads)
        )
    first = next(iter(costs.values()))
    rows = [
        [
            title,
            number(x.seconds),
            round(3600 * hours / x.seconds),
            number(x.seconds / first.seconds),
            round(x.peak_mb),
        ]
        for (title, hours), x in costs.items()
    ]
    publish(
        "performance.md",
        "offline",
        ["", "Seconds", "Times real time", "Of the first row", "Peak memory (MB)"],
        rows,
    )
