"""A second journal of a recording, in another folder. Neither's failure harms the other."""

from contextlib import ExitStack, suppress
from pathlib import Path

from workstation.model.errors import WorkstationError
from workstation.storage.finishing import Finished, copy_in_place_of_journal, finish
from workstation.storage.journal.entries import Opening
from workstation.storage.journal.mending import MendedJournal, Others
from workstation.storage.journal.names import journal_of
from workstation.storage.journal.thread import JournalThread
from workstation.storage.lock import locked

_NO_COPY = "The second folder has no whole copy."


class SecondCopy:
    """Holds the lock of `path` from when its folder first answers until `finish`."""

    def __init__(self, path: Path, opening: Opening) -> None:
        self.path = path
        self._is_finished = False
        self._lock: ExitStack | None = None
        self.journal = JournalThread(journal_of(path), opening, as_spare=self._claim)

    def ended_journals(self) -> list[Path]:
        """End its journal, and return it if it can be read."""
        self.journal.end()
        self.journal.close()
        return [journal_of(self.path)] if self.journal.size and not self.journal.is_stuck else []

    def is_whole(self) -> bool:
        """End its journal, and say whether that has every entry."""
        with suppress(OSError, WorkstationError):
            return any(MendedJournal(path).is_whole for path in self.ended_journals())
        return False

    def finish_alone(self, others: Others = tuple) -> Finished | None:
        """Make the session from this journal. None if that fails."""
        with suppress(WorkstationError):
            if self.ended_journals():
                finished = finish(self.path, others=others)
                self._is_finished = True
                return finished
        return None

    def finish(self, session: Path | None, others: Others) -> str:
        """Put a checked copy of `session` here, or with none make one. Returns any trouble."""
        try:
            return self._finish(session, others)
        finally:
            self._let_go()

    def discard(self) -> None:
        """Delete the journal of a recording that has no sample."""
        for path in self.ended_journals():
            with suppress(OSError):
                path.unlink()
        self._is_finished = True

    def _finish(self, session: Path | None, others: Others) -> str:
        if self._is_finished:
            return ""
        if not session and self.finish_alone(others):
            return f"A copy is in {self.path}."
        self.ended_journals()
        if not session or self.journal.is_stuck:
            return f"{_NO_COPY} {self.journal.trouble}"
        try:
            self._claim()
            remarks = copy_in_place_of_journal(session, self.path)
        except WorkstationError as error:
            return f"{_NO_COPY} {error}"
        return " ".join(["The second folder has its copy.", *remarks]) if remarks else ""

    def _claim(self) -> None:
        if not self._lock:
            with ExitStack() as stack:
                stack.enter_context(locked(self.path))
                self._lock = stack.pop_all()

    def _let_go(self) -> None:
        if self._lock and not self.journal.is_stuck:
            self._lock.close()
