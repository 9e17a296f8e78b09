"""Opens a session, or any file that can be imported, as a recording."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from workstation.formats.read.readers import open_file
from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.sessions.opened import OpenSession, is_session


@contextmanager
def open_source(
    path: Path, rate_hz: float | None = None, progress: Progress = lambda _: None, part: str = ""
) -> Iterator[tuple[Recording, OpenSession | None]]:
    """Yield a file's recording, and its session if it is one, with edits made and samples checked.

    The format is told from the content. `rate_hz` is for a file that does not state one,
    and `part` names a sheet or a MATLAB variable.
    """
    if is_session(path):
        with OpenSession(path) as session:
            session.require_intact()
            yield session.recording, session
    else:
        with open_file(path, rate_hz, progress, part) as recording:
            yield recording, None


@contextmanager
def open_recording(
    path: Path, rate_hz: float | None = None, progress: Progress = lambda _: None, part: str = ""
) -> Iterator[Recording]:
    """Yield a file's recording alone, as `open_source` does."""
    with open_source(path, rate_hz, progress, part) as (recording, _):
        yield recording
