"""What a file holds that could not be made again: recorded samples, and a person's annotations."""

import hashlib
from pathlib import Path

from workstation.formats.read.readers import open_file
from workstation.model.errors import WorkstationError
from workstation.model.recording import SUBJECT_TITLES, USERS_KINDS, Samples
from workstation.sessions.opened import OpenSession
from workstation.sessions.places import OTHER_SUFFIXES
from workstation.storage.hdf5.layout import PIECE
from workstation.storage.hdf5.session import is_hdf5
from workstation.storage.journal.records import is_journal

_RESULT_HEADINGS = {"onset_s", "duration_s", "Cycles used", "Beats", "Duration"}
"""A table with one of these is a table of results that an export or a study made."""
_TRACES = ("aortic estimate", "aortic analysed")
_SUBJECT_CHANGES = tuple(f"Changed {title} from" for title in SUBJECT_TITLES.values())
_NOT_SAMPLES = (".json", ".pdf", ".png", ".svg")


def is_superseded(old: Path, new: Path) -> bool:
    """Whether `new` has every sample and annotation of `old`, so that `old` may be deleted.

    Of a file that cannot be read, only one of the formats that the product writes may be.
    """
    if is_journal(old):
        return False
    try:
        held = _held_by(old)
    except WorkstationError:
        return not is_hdf5(old) and old.suffix.lower() in (*OTHER_SUFFIXES, ".h5")
    try:
        return not held or held <= _held_by(new)
    except WorkstationError:
        return False


def _held_by(path: Path) -> set[str]:
    if is_hdf5(path):
        with OpenSession(path) as session:
            return _held_in(session)
    if path.suffix.lower() in _NOT_SAMPLES:
        return set()
    with open_file(path, 1.0) as recording:
        if _RESULT_HEADINGS & {channel.name for channel in recording.channels}:
            return set()
        pairs = zip(recording.channels, recording.samples, strict=True)
        held = {_checksum(samples) for channel, samples in pairs if channel.name not in _TRACES}
        return held | {repr(event) for event in recording.events}


def _held_in(session: OpenSession) -> set[str]:
    notes = session.notes
    rows = [
        *(event for event in notes.events if event.kind in USERS_KINDS),
        *notes.beat_edits,
        *notes.recipes,
        *(x.what for x in notes.audit if x.what.startswith(_SUBJECT_CHANGES)),
        *(step for step in notes.calibrations if (step.gain, step.offset) != (1, 0)),
    ]
    return {*session.stored.raw_checksums(), *map(repr, rows)}


def _checksum(samples: Samples) -> str:
    checksum = hashlib.sha256()
    for start in range(0, len(samples), PIECE):
        checksum.update(samples[start : start + PIECE].astype("<f8").tobytes())
    return checksum.hexdigest()
