"""A second journal of a recording, in another folder. Neither's failure harms the other."""

import filecmp
import shutil
from contextlib import suppress
from pathlib import Path

from workstation.model.errors import WorkstationError
from workstation.storage.files import new_file
from workstation.storage.finishing import Finished, finish, journal_of
from workstation.storage.journal.entries import Opening
from workstation.storage.journal.thread import JournalThread


class SecondCopy:
    def __init__(self, path: Path, opening: Opening) -> None:
        self._path, self._is_finished = path, False
        self.journal = JournalThread(journal_of(path), opening, is_spare=True)

    def finish_alone(self) -> Finished | None:
        """Make the session from this journal, if that is whole."""
        self.journal.end()
        if self.journal.trouble or self.journal.has_dropped:
            return None
        self.journal.close()
        with suppress(WorkstationError):
            finished, self._is_finished = finish(self._path), True
            return finished
        return None

    def finish(self, session: Path | None) -> str:
        """Put a checked copy of `session` in its journal's place. Returns any trouble."""
        if self._is_finished or (not session and self.finish_alone()):
            return "" if self._is_finished and session else f"A copy is in {self._path}."
        self.journal.end()
        trouble, is_own = self.journal.trouble, self.journal.size > 0
        self.journal.close()
        if not session or self.journal.is_stuck:
            return f"The second folder has no whole copy. {trouble}"
        try:
            with new_file(self._path) as scratch:
                shutil.copyfile(session, scratch)
                if not filecmp.cmp(session, scratch, shallow=False):
                    raise WorkstationError(f"{self._path} did not read back as written.")
        except WorkstationError as error:
            return f"The second folder has no whole copy. {error}"
        with suppress(OSError):
            if is_own:
                journal_of(self._path).unlink()
        return ""
