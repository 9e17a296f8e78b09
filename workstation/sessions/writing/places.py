"""Where a new file may go."""

import os
from datetime import datetime
from pathlib import Path

import platformdirs

from workstation.model.errors import WorkstationError, file_error
from workstation.storage.journal.names import journal_of, recover_command

OTHER_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".mat", ".edf", ".json", ".pdf", ".png", ".svg")
_MOST_LETTERS = 60
_MOST_NAME_BYTES = 180
_MOST_SESSION_NAME_BYTES = 230
"""A file's name holds 255, and a session's companions add to its own."""


def sessions_folder() -> Path:
    return platformdirs.user_documents_path() / "Aortic Workstation"


def safe_name(text: str) -> str:
    """Reduce text to what a file's name may hold on every system."""
    name = "".join(c if c.isalnum() or c in " -_" else "_" for c in text).strip()[:_MOST_LETTERS]
    return name.encode()[:_MOST_NAME_BYTES].decode(errors="ignore")


def new_session_path(folder: Path, subject_id: str) -> Path:
    """A name of the subject and the time that is free, and legal on every system."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error("write", folder, error) from error
    subject = safe_name(subject_id).replace(" ", "_") or "Session"
    stem = f"{subject}_{datetime.now().astimezone():%Y-%m-%d_%H%M}"
    path, number = folder / f"{stem}.h5", 1
    while path.exists() or journal_of(path).exists():
        number += 1
        path = folder / f"{stem}_{number}.h5"
    return path


def require_unrecorded(path: Path) -> None:
    """Refuse to record at a name that is taken, or that promises another format."""
    require_session_name(path)
    if len(os.fsencode(path.name)) > _MOST_SESSION_NAME_BYTES:
        raise WorkstationError(f"The name {path.name} is too long. Choose a shorter one.")
    if path.exists():
        raise WorkstationError(f"{path} exists already, and a session is never recorded over.")
    if journal_of(path).exists():
        raise WorkstationError(
            f"{path} is an unfinished recording. Choose another name, and to save that one run: "
            f"{recover_command(path)}"
        )


def require_session_name(path: Path) -> None:
    """Refuse a name that promises another format, since a session is HDF5."""
    if path.suffix.lower() in OTHER_SUFFIXES:
        raise WorkstationError(
            f"This writes a session, which is not a {path.suffix} file. End the name in .h5. "
            "`workstation export` then makes tables and other formats from it."
        )
