"""Writes a long recording's session as its journal grows, so that Stop has little left to do."""

import shutil
import threading
from concurrent.futures import Future, wait
from contextlib import suppress
from pathlib import Path

from workstation.storage.files import NotInPlace, scratch_files, sync_file
from workstation.storage.finishing import Finished, finish_growing
from workstation.storage.journal.thread import JournalThread

_LOOK_S = 2.0
_WORTHWHILE_BYTES = 4 << 20
_LEAST_FREE_BYTES = 256 << 20
_GIVING_UP_S = 5.0
"""A draft that takes longer to stop is stuck on a dead disk, and is left there."""


class _GivenUp(Exception):
    pass


class Draft:
    """A session written while it is recorded. At any trouble it is deleted, to free the disk."""

    def __init__(self, path: Path, journal: JournalThread) -> None:
        self._path, self._journal = path, journal
        self._woken = threading.Event()
        self._is_whole = False
        self._given = 0
        self._outcome: Future[Finished] = Future()
        threading.Thread(target=self._run, name="draft", daemon=True).start()

    def finished(self) -> Finished | None:
        """Finish it, once the journal is closed. None if the session must be made afresh."""
        self._is_whole = True
        self._woken.set()
        match self._outcome.exception():
            case None:
                return self._outcome.result()
            case NotInPlace() as error:
                raise error
        return None

    def give_up(self) -> None:
        self._woken.set()
        wait([self._outcome], _GIVING_UP_S)

    def _run(self) -> None:
        try:
            self._outcome.set_result(self._write())
        except Exception as error:
            self._outcome.set_exception(error)

    def _write(self) -> Finished:
        while self._journal.size < _WORTHWHILE_BYTES:
            if self._woken.wait(_LOOK_S):
                raise _GivenUp
        return finish_growing(self._path, self._grown)

    def _grown(self) -> int | None:
        """The journal's size once it has more, or None once it never will."""
        for scratch in scratch_files(self._path):
            with suppress(PermissionError):  # it is held, and is synced at the end in any case
                sync_file(scratch)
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
