"""`python -m workstation.learning`: trains the networks, on two cores."""

import os
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from workstation.analysis.networks.network import WEIGHTS_FOLDER
from workstation.dsp import beat_rises
from workstation.learning.rises import train_rises
from workstation.learning.training import LESSONS, train


def main(
    seed: int = 0,
    steps: Annotated[int | None, typer.Option(help="For a trial run.", min=1)] = None,
    only: Annotated[str, typer.Option(help="valve, line or rise.")] = "",
    checkpoints: Annotated[Path, typer.Option(help="A stopped run goes on from here.")] = Path(
        "build/checkpoints"
    ),
    output: Annotated[
        Path | None, typer.Option(help="A folder for the weights, which leaves the shipped ones.")
    ] = None,
) -> None:
    """Train the valve, line and rise networks on simulated animals."""
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for folder in filter(None, (checkpoints, output)):
        folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(len(LESSONS), get_context("spawn")) as pool:
        jobs = {name: partial(train, name, folder=checkpoints) for name in LESSONS}
        jobs["rise"] = partial(train_rises)
        runs = {pool.submit(jobs[name], seed, steps): name for name in ([only] if only else jobs)}
        for run in as_completed(runs):
            path = _shipped_file(runs[run])
            if output:
                path = output / path.name
            np.savez(path, allow_pickle=False, **run.result())


def _shipped_file(network: str) -> Path:
    if network == "rise":
        return beat_rises.WEIGHTS_FILE
    return WEIGHTS_FOLDER / f"{network}.npz"


if __name__ == "__main__":
    typer.run(main)
