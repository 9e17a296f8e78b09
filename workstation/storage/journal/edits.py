"""Edits that are not yet saved, in a journal beside their session, so that a crash loses none."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from workstation.model.annotations.audit import Change
from workstation.model.annotations.notes import Annotations, ChannelFacts, Edit, Row, SubjectFacts
from workstation.model.errors import WorkstationError, file_error
from workstation.storage.files import free_path
from workstation.storage.held import patiently
from workstation.storage.journal.edit_forms import edit_as_plain, edit_from_plain, single_edit
from workstation.storage.journal.records import JournalReader, JournalWriter, Record

_SINGLE_EDIT = 100
_EDIT = 101
"""The kinds of record: that of versions 1 and 2, and today's."""


def edits_of(session: Path) -> Path:
    return session.with_name(f"{session.name}.edits")


class EditJournal:
    """The unsaved edits of a session. Each names its session and its place in the audit trail.

    So none is made to another file that has taken the session's name, and none is made twice.
    """

    def __init__(self, session: Path, identities: Sequence[str]) -> None:
        self._path, self._identities = edits_of(session), identities
        self._writer: JournalWriter | None = None
        self.warnings: list[str] = []
        """What `replay` found wrong with it."""
        self._is_damaged = False
        self._lost_count = 0

    def replay(self, notes: Annotations) -> None:
        """Make this session's edits in `notes`, but for those that they already have."""
        lost = 0
        for identity, number, edit in self._read():
            if identity not in self._identities or number < len(notes.audit):
                continue
            for _ in range(min(number - len(notes.audit), self._lost_count - lost)):
                notes.audit.extend(
                    [Change(what=f"An edit was lost to damage in {self._path.name}")]
                )
                lost += 1
            notes.apply(_rebased(edit, notes) if lost else edit)
        self.warnings = [self._damage_text(lost)] if self._is_damaged else []

    def add(self, number: int, edit: Edit) -> None:
        """Append an edit, and return once it is on disk."""
        payload = json.dumps([self._identities[0], number, edit_as_plain(edit)]).encode()
        try:
            self._writer = self._writer or JournalWriter(self._path, resume=True)
            self._writer.append([Record(_EDIT, payload, is_vital=True)])
        except OSError as error:
            raise file_error("write", self._path, error) from error

    def close(self) -> None:
        if self._writer:
            self._writer.close()
        self._writer = None

    def remove(self) -> Path | None:
        """Delete it, once its session's edits are safe elsewhere.

        One that is damaged, or also holds another session's, is renamed, and its name returned.
        """
        self.close()
        self.warnings = []
        try:
            is_own = all(identity in self._identities for identity, *_ in self._read())
        except WorkstationError:
            is_own = False
        with suppress(OSError):  # one that stays does no harm
            if is_own and not self._is_damaged:
                patiently(self._path.unlink, self._path, is_brief=True)
            else:
                kept = free_path(self._path, "damaged" if is_own else "orphaned")
                patiently(partial(self._path.rename, kept), self._path, is_brief=True)
                return kept
        return None

    def _damage_text(self, lost: int) -> str:
        if lost:
            cost = f"Unsaved edits that were lost: {lost}. The audit trail shows where"
        else:
            cost = "The last unsaved edit before the damage may be lost"
        return f"{self._path} is damaged. {cost}. Check your edits, and save the session."

    def _read(self) -> Iterator[tuple[str, int, Edit]]:
        if not self._path.exists():
            self._is_damaged = False
            return
        try:
            reader = JournalReader(self._path)
            found = sorted(reader.located(), key=lambda x: x.sequence)
            self._is_damaged = reader.is_damaged or bool(reader.tail_bytes)
            self._lost_count = reader.lost_records
            for record in (each.record for each in found):
                identity, number, *rest = json.loads(record.payload)
                read = single_edit if record.kind == _SINGLE_EDIT else edit_from_plain
                yield identity, number, read(*rest)
        except OSError as error:
            raise file_error("read", self._path, error) from error
        except (ValueError, TypeError, KeyError) as error:
            raise WorkstationError(f"{self._path} is damaged. Move it away to go on.") from error


def _rebased(edit: Edit, notes: Annotations) -> Edit:
    """Aim an edit at a channel or the subject as it is, where a lost edit had changed it before."""

    def as_it_is(row: Row) -> Row:
        if isinstance(row, SubjectFacts):
            return notes.subjects.row(0)
        if isinstance(row, ChannelFacts):
            return next(x for x in notes.channels if x.index == row.index)
        return row

    return replace(edit, removed=tuple(map(as_it_is, edit.removed)))
