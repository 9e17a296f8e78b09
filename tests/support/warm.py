"""Runs a command in a fork of a process that has made its imports, which saves most of a second."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from workstation.cli.main import main

_PRELOADED = [
    __name__,
    "workstation.api",
    "workstation.cli.printing",
    "workstation.batch.offline.whole",
]


def run_warm(arguments, timeout_s):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        child = context.Process(target=_run, args=(arguments, dict(os.environ), outputs))
        child.start()
        child.join(timeout_s)
        if child.exitcode is None:
            child.kill()
            raise subprocess.TimeoutExpired(arguments, timeout_s)
        texts = (path.read_text() for path in outputs)
        return subprocess.CompletedProcess(arguments, child.exitcode, *texts)


def _run(arguments, environment, outputs):
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    sys.path += filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    for number, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), number)
    sys.argv[1:] = arguments
    main()
