"""Makes a whole session from what a crash left."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from workstation.model.errors import WorkstationError, file_error
from workstation.runtime.worker import Failure
from workstation.sessions.writing.new_files import swap_in_keeping
from workstation.storage.finishing import (
    WAS_WHOLE,
    Finished,
    copy_in_place_of_journal,
    finish,
    is_held_by,
    summary_of,
)
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal.mending import MendedJournal
from workstation.storage.journal.names import JOURNAL_SUFFIX, journal_of, journals_of
from workstation.storage.lock import InUse, locked
from workstation.storage.other_places import journals_at, other_places
from workstation.storage.unfinished import unfinished_sessions

_WAIT_FOR_RECORDER_S = 10.0
"""When the window dies, its recorder finishes the session by itself, and may still be at it."""


def recover(
    path: Path,
    wait_s: float = _WAIT_FOR_RECORDER_S,
    to: Path | None = None,
    also: Sequence[Path] = (),
) -> Finished:
    """Finish the session `path`, which may name its journal; at `to`, if its own disk is full.

    What its journal lacks is taken from its other journals: those that this user's program wrote,
    and those in `also`, which are named as `path` is.
    """
    path = _session_of(path)
    for named in map(_session_of, also):
        if not journals_of(named):
            raise WorkstationError(f"{named} has no journal.")
    if journal_of(path).exists():
        places = list(dict.fromkeys([*other_places(path), *map(_session_of, also)]))
        with ExitStack() as locks:
            locks.enter_context(locked(path, wait_s=wait_s))
            if to and to.resolve() != path.resolve():
                locks.enter_context(locked(to))
            claimed = [place for place in places if _claim(place, locks)]
            if journal_of(path).exists():
                return _finish_everywhere(path, to, places, claimed)
    if not path.exists():
        raise WorkstationError(f"Neither {path} nor its journal, {journal_of(path).name}, exists.")
    with StoredSession(path) as session:
        if altered := session.altered_signals():
            raise WorkstationError(
                f"{path} has no journal to recover from, and is damaged: {', '.join(altered)} "
                "does not match its checksum."
            )
        return summary_of(session, path, (WAS_WHOLE,))


def recover_all(folder: Path) -> Iterator[tuple[Path, Finished | Failure]]:
    """Recover every unfinished session, but for those that another program is recording."""
    for path in unfinished_sessions(folder):
        if not journal_of(path).exists():  # it was the second copy of the one before
            continue
        try:
            yield path, recover(path, wait_s=0)
        except InUse:
            continue
        except WorkstationError as error:
            yield path, Failure(str(error))


def _session_of(path: Path) -> Path:
    return path.with_suffix("") if path.suffix == JOURNAL_SUFFIX else path


def _claim(place: Path, locks: ExitStack) -> bool:
    """Lock another place that has a journal. It raises if that is still being recorded."""
    if not journal_of(place).exists():
        return False
    try:
        locks.enter_context(locked(place))
    except InUse:
        raise
    except WorkstationError:  # it can still be read
        return False
    return True


def _finish_everywhere(
    path: Path, to: Path | None, places: Sequence[Path], claimed: Sequence[Path]
) -> Finished:
    """Make the session, and put a copy in place of each other journal of it."""
    if not to and (finished := _copied_from_elsewhere(path, places)):
        return finished
    finished = finish(
        path, to, others=lambda: journals_at([*places, path]), replace_with=swap_in_keeping
    )
    remarks = list(finished.remarks)
    for place in claimed:
        try:
            if not place.exists() and is_held_by(finished.path, _journal_at(place)):
                remarks += copy_in_place_of_journal(finished.path, place)
                remarks.append(f"A copy is in {place}.")
        except WorkstationError as error:
            remarks.append(f"{place.parent} has no whole copy. {error}")
    return replace(finished, remarks=tuple(remarks))


def _copied_from_elsewhere(path: Path, places: Sequence[Path]) -> Finished | None:
    """Copy a session that Stop made in another folder, if it holds all that this journal does."""
    made = [place for place in places if place.exists()]
    if path.exists() or not made:
        return None
    journal = _journal_at(path, places)
    for place in made:
        if is_held_by(place, journal):
            remarks = (f"It was copied from {place}.", *copy_in_place_of_journal(place, path))
            with StoredSession(path) as session:
                return summary_of(session, path, remarks)
    return None


def _journal_at(place: Path, others: Sequence[Path] = ()) -> MendedJournal:
    try:
        return MendedJournal(journal_of(place), lambda: journals_at(others))
    except OSError as error:
        raise file_error("read", journal_of(place), error) from error
