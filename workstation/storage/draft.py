"""Writes a long recording's session as its journal grows, so that Stop has little left to do."""

import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from workstation.storage.files import scratch_files
from workstation.storage.finishing import Finished, finish
from workstation.storage.journal.thread import JournalThread

_LOOK_S = 2.0
_WORTHWHILE_BYTES = 4 << 20
_LEAST_FREE_BYTES = 256 << 20


class _GivenUp(Exception):
    pass


class Draft:
    """A session written while it is recorded. At any trouble it is deleted, to free the disk."""

    def __init__(self, path: Path, journal: JournalThread) -> None:
        self._path, self._journal = path, journal
        self._woken = threading.Event()
        self._is_whole = False
        self._given = 0
        pool = ThreadPoolExecutor(1, "draft")
        self._outcome = pool.submit(self._write)
        pool.shutdown(wait=False)

    def finished(self) -> Finished | None:
        """Finish it, once the journal is closed. None if the session must be made afresh."""
        self._is_whole = True
        self.give_up()
        return None if self._outcome.exception() else self._outcome.result()

    def give_up(self) -> None:
        self._woken.set()
        self._outcome.exception()

    def _write(self) -> Finished:
        while self._journal.size < _WORTHWHILE_BYTES:
            if self._woken.wait(_LOOK_S):
                raise _GivenUp
        return finish(self._path, grown=self._grown)

    def _grown(self) -> int | None:
        """The journal's size once it has more, or None once it never will."""
        for scratch in scratch_files(self._path):
            with scratch.open("r+b") as file:
                os.fsync(file.fileno())
        while True:
            is_last = self._woken.wait(_LOOK_S if self._given else 0)
            is_short = shutil.disk_usage(self._path.parent).free < _LEAST_FREE_BYTES
            if not self._is_whole and (is_last or is_short or self._journal.trouble):
                raise _GivenUp
            if self._journal.size > self._given:
                self._given = self._journal.size
                return self._given
            if is_last:
                return None
