"""`python -m workstation.learning`: trains both networks, one on each of two cores."""

import os
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from workstation.dsp.network import WEIGHTS_FOLDER
from workstation.learning.training import LESSONS, train


def main(
    seed: int = 0,
    steps: Annotated[int | None, typer.Option(help="For a trial run.", min=1)] = None,
    checkpoints: Annotated[Path, typer.Option(help="A stopped run goes on from here.")] = Path(
        "build/checkpoints"
    ),
    output: Annotated[Path, typer.Option(help="The folder for the weights.")] = WEIGHTS_FOLDER,
) -> None:
    """Train the valve network and the line network on simulated animals."""
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for folder in (checkpoints, output):
        folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(len(LESSONS), get_context("spawn")) as pool:
        runs = {pool.submit(train, name, seed, steps, checkpoints): name for name in LESSONS}
        for run in as_completed(runs):
            np.savez(output / f"{runs[run]}.npz", allow_pickle=False, **run.result())


if __name__ == "__main__":
    typer.run(main)
