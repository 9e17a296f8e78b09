"""Decides whether a file may be deleted when a new one takes its name.

It may only if it is shown to hold nothing more than the new one, or to be our own untouched output,
which can be made again. Its name, its headings and what an importer finds in it show neither.
"""

import hashlib
import uuid
from collections.abc import Sequence
from pathlib import Path

import h5py
import numpy as np

from workstation.formats.compare import is_contained
from workstation.model.annotations.notes import Annotations
from workstation.model.errors import WorkstationError
from workstation.model.recording import SUBJECT_TITLES, Span
from workstation.sessions.opened import OpenSession
from workstation.sessions.writing import ledger
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.session import is_hdf5
from workstation.storage.journal.edits import edits_of

RESULTS = "results"
"""The origin of a table, a figure or a filter: it has no samples, so any output may replace it."""
SESSION = "session"
"""The origin of an imported or analysed session, which must be compared with what replaces it."""

_SET_BY_COMMANDS = ("species", "weight_kg")
"""Facts of the subject that `analyze` takes from its flags."""
_SUBJECT_CHANGES = tuple(f"Changed {title} from" for title in SUBJECT_TITLES.values())
_MADE_AGAIN = ("analyses", "calculated", "summaries")
"""The groups whose values follow from a session's samples and annotations."""
_ANNOTATION_COLUMNS = {
    "events": ("time_s", "duration_s", "kind", "text", "channel"),
    "beat_edits": ("onset_s", "verdict", "new_onset_s", "new_notch_s", "lead_s"),
    "cycle_edits": ("time_s", "action", "table", "lead_s", "mark", "to_s"),
    "calibrations": ("time_s", "channel", "gain", "offset", "text"),
    "recipes": ("index", "name", "kind", "source", "minus", "hz"),
    "audit": ("time_s", "when", "who", "what"),
}
_OF_THE_FILE = ("file_id", "software", "source", "layout", "format_version", "warnings")
"""Attributes that describe the file, and not the experiment."""


def reason_to_keep(old: Path, new: Path, origins: Sequence[str]) -> str:
    """Say why `old` must outlive `new`, in words that follow its name; empty if it need not.

    `origins` are those of `new`, if it is an export of samples.
    """
    try:
        if is_hdf5(old) and edits_of(old).exists():
            return "has unsaved edits"
        if not old.stat().st_size:
            return ""
        origin = ledger.origin_of(old)
        if origin == RESULTS or origin.startswith(tuple(origins)) or is_contained(old, new):
            return ""
        if is_hdf5(old):
            return _reason_to_keep_session(old, new, is_untouched=bool(origin))
    except (OSError, WorkstationError):
        return "could not be checked, so it may hold something that the new one lacks"
    if origin:
        return "may hold samples or annotations that the new one lacks"
    return "is not known to be this program's own unchanged output"


def export_origins(session: OpenSession, span_s: Span, *, is_intact: bool) -> list[str]:
    """Name this stretch of a session as it was before each of its edits, and last as it is now.

    An export of samples may replace one whose origin begins with any of these, since that was made
    from the same samples, and the audit trail has all that has changed since.
    """
    if not is_intact:  # the earlier export may be the only good copy
        return [uuid.uuid4().hex]
    timing = [(x.name, x.rate_hz, x.start_s) for x in session.stored.recording.channels]
    stretch_s = [float(time_s) for time_s in span_s]
    state = _digest([session.stored.raw_checksums(), timing, stretch_s])
    origins = []
    for change in session.notes.audit:
        origins.append(state)
        state = _digest([state, change.what])
    return [*origins, state + _digest(sorted(_annotations(session.notes)))]


def _reason_to_keep_session(old: Path, new: Path, *, is_untouched: bool) -> str:
    """Compare two sessions. In an untouched one, what a command's flags gave may differ."""
    lacking = "holds samples or annotations that the new one lacks"
    with OpenSession(old) as earlier:
        if not is_hdf5(new):
            return lacking
        with OpenSession(new) as later:
            if not _annotations(earlier.notes) <= _annotations(later.notes):
                return lacking
            if not _samples(earlier) <= _samples(later):
                return lacking
            if not is_untouched and not _details(earlier) <= _details(later):
                return "holds details that the new one lacks"
    return ""


def _samples(session: OpenSession) -> set[str]:
    """Work out each raw channel's checksum. The stored one would hide a change or damage."""
    with session.stored.reading():
        file = session.stored.file
        raw = file.get("raw", {})
        return {layout.checksum_of(raw.get(key, data)) for key, data in file["channels"].items()}


def _annotations(notes: Annotations) -> set[str]:
    """List what was typed or logged, which no command's flags would give again."""
    rows = [
        *(event for event in notes.events if event.kind != "gap"),  # the samples show gaps
        *notes.cycle_edits,
        *notes.recipes,
        *(step for step in notes.calibrations if (step.gain, step.offset) != (1, 0)),
        *((key, str(x)) for key, x in notes.subject.items() if key not in _SET_BY_COMMANDS),
        *(x.what for x in notes.audit if x.what.startswith(_SUBJECT_CHANGES)),
    ]
    return set(map(repr, rows))


def _details(session: OpenSession) -> set[str]:
    """List all else in a session's file, with whatever another program has added to it."""
    notes = session.notes
    details = {repr(row) for row in (*notes.calibrations, *notes.audit["what"])}
    with session.stored.reading():
        file = session.stored.file
        details |= _attributes("/", file, leaving=_OF_THE_FILE)
        paths: list[str] = []
        file.visit_links(paths.append)
        for path in paths:
            details |= {path, *_details_at(path, file[path])}
    return details


def _details_at(path: str, node: h5py.HLObject) -> set[str]:
    group, _, name = path.partition("/")
    if group in _MADE_AGAIN or name in _ANNOTATION_COLUMNS.get(group, ()):
        return {f"{path} {key}" for key in node.attrs}
    details = _attributes(path, node)
    if isinstance(node, h5py.Dataset):
        if group in ("raw", "channels"):
            details.add(f"{path} {layout.checksum_of(node)}")
        else:
            details.add(f"{path} {_digest(np.asarray(node[()]).tolist())}")
    return details


def _attributes(path: str, node: h5py.HLObject, leaving: Sequence[str] = ()) -> set[str]:
    return {
        f"{path} {key} {np.asarray(value).tolist()!r}"
        for key, value in node.attrs.items()
        if key not in leaving
    }


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()
