"""Turns a recording's journal into its session. Stop and `recover` both come here."""

import filecmp
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from workstation.model.annotations.breaks import is_loss
from workstation.model.errors import WorkstationError, file_error
from workstation.storage.files import (
    hdf5_at,
    new_file,
    remove_scratch_files,
    require_absent,
    scratch_for,
    swap_in,
    sync_folder,
)
from workstation.storage.hdf5.layout import free_key
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.held import patiently
from workstation.storage.journal.entries import Entry, Opening, decode
from workstation.storage.journal.mending import MendedJournal, Others
from workstation.storage.journal.names import DAMAGED_SUFFIX, journal_of
from workstation.storage.journal.records import Growth, JournalReader
from workstation.storage.proof import holds_comments, holds_samples, is_of_recording
from workstation.storage.retimed import on_true_time
from workstation.storage.transcribing import Scope, transcribe

WAS_WHOLE = "It was whole already."

Replace = Callable[[Path, Path], Sequence[str]]
"""Gives a scratch file the name of an earlier session, and returns remarks."""


@dataclass(frozen=True, kw_only=True)
class Finished:
    path: Path
    duration_s: float
    gap_count: int
    remarks: tuple[str, ...] = ()
    """What recovery found, if the recording did not end well."""


def finish(
    begun_as: Path,
    path: Path | None = None,
    *,
    others: Others = tuple,
    replace_with: Replace | None = None,
) -> Finished:
    """Write the session of the journal at `begun_as`, there or at `path`. The caller has the lock.

    A session of the same recording that lacks some of its samples is replaced only through
    `replace_with`. A kill at any point leaves the journal usable.
    """
    own = journal_of(begun_as)
    path = path or begun_as
    try:
        journal = MendedJournal(own, others)
        remove_scratch_files(begun_as)
        remove_scratch_files(path)
        if finished := _made_before(journal, path):
            _retire(own, is_kept=journal.is_damaged)
            return finished
        with scratch_for(path, replace=True) as scratch:
            finished, scope = _write_most(scratch, path, journal)
    except OSError as error:
        raise file_error("read", own, error) from error
    if replace_with:
        finished = replace(finished, remarks=(*finished.remarks, *replace_with(scratch, path)))
    else:
        require_absent(path, replace=False)
        swap_in(scratch, path)
    kept = _retire(own, is_kept=journal.is_damaged or scope != Scope.EVERYTHING)
    return replace(finished, remarks=(*finished.remarks, *kept))


def finish_growing(path: Path, grown: Growth) -> Finished:
    """Write the session of a journal while that grows. Any damage to it is an error."""
    reader = JournalReader(journal_of(path), grown=grown)

    def sound_entries() -> Iterator[Entry]:
        yield from map(decode, reader)
        if reader.is_damaged or reader.tail_bytes:
            raise WorkstationError(f"{journal_of(path)} is damaged.")

    stream = sound_entries()
    if not isinstance(opening := next(stream), Opening):
        raise WorkstationError(f"{journal_of(path)} is damaged.")
    with scratch_for(path, replace=False) as scratch:
        with hdf5_at(scratch) as file:
            transcribe(file, opening, stream, tuple)
        finished = _read_back(scratch, path, ())
        require_absent(path, replace=False)
    swap_in(scratch, path)
    _retire(journal_of(path), is_kept=False)
    return finished


def copy_in_place_of_journal(session: Path, place: Path) -> list[str]:
    """Put a checked copy of `session` at `place`, and retire the journal there if that is in it.

    The caller has the lock of `place`. Returns remarks.
    """
    with new_file(place) as scratch:
        patiently(partial(shutil.copyfile, session, scratch), scratch)
        if not filecmp.cmp(session, scratch, shallow=False):
            raise WorkstationError(f"{place} did not read back as written.")
    return retire_if_held(place, by=place)


def is_held_by(session: Path, journal: MendedJournal) -> bool:
    """Whether a session that can be read has all of a journal's samples and comments."""
    with suppress(OSError, WorkstationError), StoredSession(session) as stored:
        return holds_comments(stored, journal) and holds_samples(stored, journal)
    return False


def retire_if_held(place: Path, *, by: Path) -> list[str]:
    """Retire the journal at `place` once the session `by` is shown to hold all that it holds."""
    own = journal_of(place)
    if not own.exists():
        return []
    with suppress(OSError, WorkstationError):
        journal = MendedJournal(own)
        if is_held_by(by, journal):
            return _retire(own, is_kept=journal.is_damaged)
    return [f"{own} was kept, since it may hold more than the session."]


def summary_of(session: StoredSession, path: Path, remarks: tuple[str, ...]) -> Finished:
    recording = on_true_time(session.recording)
    return Finished(
        path=path,
        duration_s=recording.duration_s,
        gap_count=sum(map(is_loss, recording.events)),
        remarks=remarks,
    )


def _made_before(journal: MendedJournal, path: Path) -> Finished | None:
    """Describe a session at `path` that has all of this journal's samples. Refuse another file.

    Such a session is left alone, since it may have been reviewed.
    """
    if not path.exists():
        return None
    with suppress(WorkstationError), StoredSession(path) as session:
        if is_of_recording(session, journal):
            is_whole = holds_samples(session, journal)
            return summary_of(session, path, (WAS_WHOLE,)) if is_whole else None
    raise WorkstationError(
        f"{path} exists, and is not the recording in {journal_of(path).name}. "
        "Move it away, then recover again."
    )


def _write_most(scratch: Path, path: Path, journal: MendedJournal) -> tuple[Finished, Scope]:
    """Write as much as can be stored, so that no fact about a session costs it its samples."""
    remarks = journal.remarks()
    failure: Exception | None = None
    for scope in Scope:
        left_out = f"The session lacks {scope.value}, which could not be stored ({failure!r})."
        told = (*remarks, left_out) if failure else tuple(remarks)
        try:
            with hdf5_at(scratch) as file:
                transcribe(file, journal.opening, journal, partial(tuple, told), scope)
            return _read_back(scratch, path, told), scope
        except Exception as error:
            if isinstance(error, OSError) and error.errno:  # the disk's, and not HDF5's own
                raise
            failure = error
    raise WorkstationError(f"Cannot write {path}: {failure}.") from failure


def _read_back(scratch: Path, path: Path, remarks: tuple[str, ...]) -> Finished:
    patiently(lambda: scratch.open("rb").close(), scratch)
    with StoredSession(scratch) as session:
        session.analyses()
        return summary_of(session, path, remarks)


def _retire(journal: Path, *, is_kept: bool) -> list[str]:
    """Delete a journal, or keep it under another name and say so.

    Its session is whole by now, so one that cannot go yet waits for the next start.
    """
    remarks = []
    with suppress(OSError):
        if is_kept:
            names = {sibling.name for sibling in journal.parent.iterdir()}
            kept = journal.with_name(free_key(names, journal.name + DAMAGED_SUFFIX))
            patiently(partial(journal.rename, kept), journal, is_brief=True)
            remarks.append(f"The damaged journal was kept as {kept}.")
        else:
            patiently(journal.unlink, journal, is_brief=True)
    sync_folder(journal.parent)
    return remarks
