"""Where a new file may go."""

from datetime import datetime
from pathlib import Path

import platformdirs

from workstation.model.errors import WorkstationError, file_error
from workstation.storage.files import require_absent
from workstation.storage.finishing import journal_of


def sessions_folder() -> Path:
    return platformdirs.user_documents_path() / "Aortic Workstation"


def safe_name(text: str) -> str:
    """As much of it as may be a file's name on every system."""
    return "".join(c if c.isalnum() or c in " -_" else "_" for c in text).strip()[:60]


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
    if path.exists():
        raise WorkstationError(f"{path} exists already, and a session is never recorded over.")
    if journal_of(path).exists():
        raise WorkstationError(
            f"{path} is an unfinished recording. Choose another name, and to save that one run: "
            f"workstation recover {path}"
        )


def require_other_file(source: Path, target: Path, *, replace: bool) -> None:
    if target.exists() and source.exists() and target.samefile(source):
        raise WorkstationError(
            f"{target} is the input, which is never changed. Choose another name."
        )
    if journal_of(target).exists():
        raise WorkstationError(f"{target} is an unfinished recording. Choose another name.")
    require_absent(target, replace=replace)
