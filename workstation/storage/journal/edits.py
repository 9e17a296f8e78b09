"""Edits that are not yet saved, in a journal beside their session, so that a crash loses none."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from workstation.model.annotations import Annotations, Edit, Row
from workstation.model.audit import Change
from workstation.model.errors import WorkstationError, file_error
from workstation.storage.files import free_path, patiently
from workstation.storage.journal.records import JournalReader, JournalWriter, Record

_EDIT = 100  # the journal's kind of record
_ROWS = {row_type.__name__: row_type for row_type in get_args(Row)}


def edits_of(session: Path) -> Path:
    return session.with_name(f"{session.name}.edits")


class EditJournal:
    """The unsaved edits of a session. Each names its session and its place in the audit trail.

    So none is made to another file that has taken the session's name, and none is made twice.
    """

    def __init__(self, session: Path, identities: Sequence[str]) -> None:
        self._path, self._identities = edits_of(session), identities
        self._writer: JournalWriter | None = None

    def replay(self, notes: Annotations) -> None:
        """Make this session's edits in `notes`, but for those that they already have."""
        for identity, number, edit, change in self._read():
            if identity in self._identities and number >= len(notes.audit):
                notes.apply(edit, change)

    def add(self, number: int, edit: Edit, change: Change) -> None:
        """Append an edit, and return once it is on disk."""
        rows = [row and [type(row).__name__, asdict(row)] for row in (edit.old, edit.new)]
        payload = json.dumps([self._identities[0], number, *rows, asdict(change)]).encode()
        try:
            self._writer = self._writer or JournalWriter(self._path, resume=True)
            self._writer.append([Record(_EDIT, payload)])
        except OSError as error:
            raise file_error("write", self._path, error) from error

    def close(self) -> None:
        if self._writer:
            self._writer.close()
        self._writer = None

    def remove(self) -> Path | None:
        """Delete it, once its session's edits are safe elsewhere.

        If it also holds another session's, it is renamed instead, and the new name is returned.
        """
        self.close()
        try:
            is_own = all(identity in self._identities for identity, *_ in self._read())
        except WorkstationError:
            is_own = False
        with suppress(OSError):  # one that stays does no harm
            if is_own:
                patiently(self._path.unlink)
            else:
                kept = free_path(self._path, "orphaned")
                patiently(lambda: self._path.rename(kept))
                return kept
        return None

    def _read(self) -> Iterator[tuple[str, int, Edit, Change]]:
        try:
            for record in JournalReader(self._path) if self._path.exists() else ():
                identity, number, old, new, change = json.loads(record.payload)
                yield identity, number, Edit(_row(old), _row(new)), Change(**change)
        except OSError as error:
            raise file_error("read", self._path, error) from error
        except (ValueError, TypeError, KeyError) as error:
            raise WorkstationError(f"{self._path} is damaged. Move it away to go on.") from error


def _row(stored: Any) -> Any:
    return stored and _ROWS[stored[0]](**stored[1])
