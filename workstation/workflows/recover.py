"""Makes a whole session from what a crash left."""

from pathlib import Path

from workstation.model.errors import WorkstationError
from workstation.storage.finishing import JOURNAL_SUFFIX, Finished, finish, journal_of, summary_of
from workstation.storage.lock import locked
from workstation.storage.session import Session

_WAIT_FOR_RECORDER_S = 10.0
"""When the window dies, its recorder finishes the session by itself, and may still be at it."""


def recover(path: Path, wait_s: float = _WAIT_FOR_RECORDER_S) -> Finished:
    """`path` is the session or its journal."""
    path = path.with_suffix("") if path.suffix == JOURNAL_SUFFIX else path
    if journal_of(path).exists():
        with locked(path, wait_s=wait_s):
            if journal_of(path).exists():
                return finish(path)
    if not path.exists():
        raise WorkstationError(f"Neither {path} nor its journal, {journal_of(path).name}, exists.")
    with Session(path) as session:
        if altered := session.altered_signals():
            raise WorkstationError(
                f"{path} has no journal to recover from, and is damaged: {', '.join(altered)} "
                "does not match its checksum."
            )
        return summary_of(session, path, ("It was whole already.",))
