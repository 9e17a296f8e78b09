"""`analyze` on long sessions, beside the papers' dense deconvolution."""

import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from tests.benchmarks.report import Cost, cost_of, number, publish
from tests.support.analysing import TWO_LINES
from tests.support.recordings import simulated
from workstation.batch.importing import store_as
from workstation.batch.offline.parts import CORES
from workstation.model.recording import Recording

DOSES = ((60, "pressor"), (360, "dilator"), (660, "inotrope"), (960, "bleed"))
DENSE = """
import os
os.environ["OPENBLAS_NUM_THREADS"] = "2"
import numpy as np
random = np.random.default_rng(0)
matrix, lines = random.random((6000, 3014)), random.random(6000)
for _ in range(60):
    np.linalg.solve(matrix.T @ matrix, matrix.T @ lines)
"""
ROUNDS = 3


def session_of(species, hours, folder):
    case = simulated(species, 100, 1200, DOSES)
    samples = [np.tile(case.signals[x], 3 * hours) for x in TWO_LINES]
    recording = Recording(
        channels=case.channels(TWO_LINES), samples=samples, subject={"species": species}
    )
    store_as(path := folder / f"{species}-{hours}.h5", recording, Path(__file__), float)
    return path


def median_costs(folder):
    """The commands take turns, so that the machine's own drift falls on all alike."""
    pig = session_of("swine", 1, folder)
    sources = {
        ("A pig, 1 h", 1): (pig, ""),
        ("A pig, 1 h, on one core", 1): (pig, "1"),
        ("A pig, 10 h", 10): (session_of("swine", 10, folder), ""),
        ("A rat, 1 h", 1): (session_of("rat", 1, folder), ""),
    }

    def analysed(source, cores):
        os.environ[CORES] = cores
        (target := folder / "out.h5").unlink(missing_ok=True)
        return cost_of("-m", "workstation", "analyze", source, "-o", target)

    trials = {key: partial(analysed, *x) for key, x in sources.items()}
    trials["Dense deconvolution, 1 h, on both cores", 1] = partial(cost_of, "-c", DENSE)
    rounds = [[trial() for trial in trials.values()] for _ in range(ROUNDS)]
    print("Seconds in each round:", np.round(np.array(rounds)[..., 0], 1).tolist())
    return {key: Cost(*x) for key, x in zip(trials, np.median(rounds, axis=0), strict=True)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        costs = median_costs(Path(name))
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
