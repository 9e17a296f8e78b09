"""Shows that a session holds all that a journal holds, which must come before deleting that."""

import numpy as np

from workstation.model.annotations.notes import Edit
from workstation.model.arrays import FloatArray
from workstation.model.block import Block
from workstation.model.recording import USERS_KINDS, Event, Samples
from workstation.model.text import storable
from workstation.storage.hdf5.layout import PIECE
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal.mending import MendedJournal
from workstation.storage.transcribing import EventLog


def is_of_recording(session: StoredSession, journal: MendedJournal) -> bool:
    return bool(session.attributes.get("session_id") == journal.opening.session_id)


def holds_samples(session: StoredSession, journal: MendedJournal) -> bool:
    """Whether the session is sound, and has each of the journal's samples in its place."""
    if not is_of_recording(session, journal) or session.altered_signals():
        return False
    channels = [_Buffered(samples) for samples in session.raw_samples()]
    with session.reading():
        return all(
            channels[index].has(entry.start, values)
            for entry in journal
            if isinstance(entry, Block)
            for index, values in entry.rows()
        )


def holds_comments(session: StoredSession, journal: MendedJournal) -> bool:
    """Whether the session has every event that a user made during the recording."""
    log = EventLog()
    for entry in journal.facts():
        if isinstance(entry, Event | Edit):
            log.add(entry)
    stored = {(x.time_s, x.text) for x in session.recording.events}
    typed = {(x.time_s, storable(x.text)) for x in log.events if x.kind in USERS_KINDS}
    return typed <= stored


class _Buffered:
    """A stored channel that is read in large pieces, though it is compared in small ones."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._start = 0
        self._piece = np.empty(0)

    def has(self, start: int, values: FloatArray) -> bool:
        stop = start + len(values)
        if start < self._start or stop > self._start + len(self._piece):
            self._start = start
            self._piece = self._samples[start : max(stop, start + PIECE)]
        stored = self._piece[start - self._start : stop - self._start]
        return len(stored) == len(values) and bool(np.all((stored == values) | np.isnan(values)))
