"""Makes a whole session from what a crash left."""

from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

from workstation.model.errors import WorkstationError
from workstation.runtime.worker import Failure
from workstation.sessions.outputs import swap_in_keeping
from workstation.storage.finishing import (
    JOURNAL_SUFFIX,
    WAS_WHOLE,
    Finished,
    finish,
    journal_of,
    summary_of,
)
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.lock import InUse, locked
from workstation.storage.unfinished import unfinished_sessions

_WAIT_FOR_RECORDER_S = 10.0
"""When the window dies, its recorder finishes the session by itself, and may still be at it."""


def recover(path: Path, wait_s: float = _WAIT_FOR_RECORDER_S, to: Path | None = None) -> Finished:
    """Finish the session `path`, which may name its journal; at `to`, if its own disk is full."""
    path = path.with_suffix("") if path.suffix == JOURNAL_SUFFIX else path
    if journal_of(path).exists():
        with (
            locked(path, wait_s=wait_s),
            locked(to) if to and to.resolve() != path.resolve() else nullcontext(),
        ):
            if journal_of(path).exists():
                return finish(path, to, replace_with=swap_in_keeping)
    if not path.exists():
        raise WorkstationError(f"Neither {path} nor its journal, {journal_of(path).name}, exists.")
    with StoredSession(path) as session:
        if altered := session.altered_signals():
            raise WorkstationError(
                f"{path} has no journal to recover from, and is damaged: {', '.join(altered)} "
                "does not match its checksum."
            )
        return summary_of(session, path, (WAS_WHOLE,))


def recover_all(folder: Path) -> Iterator[tuple[Path, Finished | Failure]]:
    """Recover every unfinished session, but for those that another program is recording."""
    for path in unfinished_sessions(folder):
        try:
            yield path, recover(path, wait_s=0)
        except InUse:
            continue
        except WorkstationError as error:
            yield path, Failure(str(error))
