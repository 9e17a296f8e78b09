"""Results that are costly and always the same are made once a run, by whichever worker is first."""

import atexit
import hashlib
import os
import pickle
import shutil
import tempfile
from functools import cache, wraps
from pathlib import Path

from filelock import FileLock

_FOLDER = "TESTS_MADE_ONCE"


def share_results():
    """From now on, with every process below this one. Nothing outlives this process."""
    if _FOLDER not in os.environ:
        os.environ[_FOLDER] = tempfile.mkdtemp()
        atexit.register(shutil.rmtree, os.environ[_FOLDER], ignore_errors=True)


def once_a_run(function):
    """Like `functools.cache`. Arguments are told apart by their `repr`, and results are pickled."""

    @cache
    @wraps(function)
    def shared(*arguments, **options):
        if _FOLDER not in os.environ:
            return function(*arguments, **options)
        call = repr((function.__module__, function.__qualname__, arguments, options))
        path = Path(os.environ[_FOLDER], hashlib.sha256(call.encode()).hexdigest())
        with FileLock(path.with_suffix(".lock")):
            if not path.exists():
                part = path.with_suffix(".part")
                part.write_bytes(pickle.dumps(function(*arguments, **options)))
                part.replace(path)
        return pickle.loads(path.read_bytes())

    return shared
