"""Edits that are not yet saved, in a journal beside their session, so that a crash loses none."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from workstation.model.annotations import Annotations, Edit, Row
from workstation.model.audit import Change
from workstation.model.errors import WorkstationError, file_error
from workstation.storage.files import patiently
from workstation.storage.journal.records import JournalReader, JournalWriter, Record

_EDIT = 100  # the journal's kind of record
_ROWS = {row_type.__name__: row_type for row_type in get_args(Row)}


def edits_of(session: Path) -> Path:
    return session.with_name(f"{session.name}.edits")


class EditJournal:
    """An edit carries its place in the audit trail, so one that was saved is never made twice."""

    def __init__(self, session: Path, identity: str) -> None:
        self._path, self._identity = edits_of(session), identity
        self._writer: JournalWriter | None = None

    def replay(self, notes: Annotations) -> None:
        for number, edit, change in self._read():
            if number >= len(notes.audit):
                notes.apply(edit, change)

    def add(self, number: int, edit: Edit, change: Change) -> None:
        """Returns once it is on disk."""
        rows = [row and [type(row).__name__, asdict(row)] for row in (edit.old, edit.new)]
        payload = json.dumps([self._identity, number, *rows, asdict(change)]).encode()
        try:
            self._writer = self._writer or JournalWriter(self._path, resume=True)
            self._writer.append([Record(_EDIT, payload)])
        except OSError as error:
            raise file_error("write", self._path, error) from error

    def close(self, *, remove: bool = False) -> None:
        if self._writer:
            self._writer.close()
        self._writer = None
        if remove:
            with suppress(OSError):  # one that stays holds only edits that the session has
                patiently(self._path.unlink)

    def _read(self) -> Iterator[tuple[int, Edit, Change]]:
        try:
            for record in JournalReader(self._path) if self._path.exists() else ():
                identity, number, old, new, change = json.loads(record.payload)
                if identity == self._identity:  # otherwise another file once had this name
                    yield number, Edit(_row(old), _row(new)), Change(**change)
        except OSError as error:
            raise file_error("read", self._path, error) from error
        except (ValueError, TypeError, KeyError) as error:
            raise WorkstationError(f"{self._path} is damaged. Move it away to go on.") from error


def _row(stored: Any) -> Any:
    return stored and _ROWS[stored[0]](**stored[1])
