"""Opens a session, or any file that can be imported, as a recording."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from workstation.formats.read.readers import open_file
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.storage.finishing import journal_of
from workstation.storage.hdf5.session import StoredSession, is_hdf5


def is_session(path: Path) -> bool:
    if not path.exists() and journal_of(path).exists():
        raise WorkstationError(
            f"{path} is unfinished. Unless it is being recorded, run: workstation recover {path}"
        )
    return is_hdf5(path)


@contextmanager
def open_recording(
    path: Path, rate_hz: float | None = None, progress: Progress = lambda _: None
) -> Iterator[Recording]:
    """The format is told from the content. `rate_hz` is for a file that does not state one."""
    if is_session(path):
        with StoredSession(path) as session:
            yield session.recording
    else:
        with open_file(path, rate_hz, progress) as recording:
            yield recording
