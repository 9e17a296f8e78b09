"""Turns another system's file into a session, with its values and units unchanged."""

from collections.abc import Sequence
from pathlib import Path

import h5py

from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.sessions.opening import is_session, open_recording
from workstation.sessions.places import require_other_file
from workstation.storage.files import hdf5_at, new_file
from workstation.storage.hdf5.session_writer import SessionWriter


def import_file(
    source: Path, target: Path, *, rate_hz: float | None, force: bool, progress: Progress
) -> Sequence[str]:
    """Returns the reader's warnings."""
    require_other_file(source, target, replace=force)
    with open_recording(source, rate_hz, lambda share: progress(0.8 * share)) as recording:
        store_as(target, recording, source, force=force, progress=lambda x: progress(0.8 + 0.2 * x))
    return recording.warnings


def store_as(
    target: Path, recording: Recording, source: Path, *, force: bool, progress: Progress
) -> None:
    original = source if is_session(source) else None
    with new_file(target, replace=force) as scratch, hdf5_at(scratch, copy_of=original) as file:
        if not original:
            copy_into(file, recording, source, progress)


def copy_into(file: h5py.File, recording: Recording, source: Path, progress: Progress) -> None:
    about = {"started": recording.started, "source": source.name}
    writer = SessionWriter(file, recording.channels, recording.subject, about)
    writer.write_whole(recording.samples, progress)
    writer.close(recording.events)
