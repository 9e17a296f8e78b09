"""Keeps two programs from writing one session."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from workstation.model.errors import WorkstationError, file_error

NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)
"""What mounts that have no locks answer. The last is Linux's own, which some of them let out."""


class InUse(WorkstationError):
    pass


@contextmanager
def locked(session: Path, *, wait_s: float = 0.0) -> Iterator[None]:
    """The system lets go of the lock when its program ends, however it ends."""
    if not session.parent.is_dir():
        raise WorkstationError(f"Cannot write {session}: no such folder.")
    path = session.with_name(f"{session.name}.lock")
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise InUse(f"Another program is writing {session}.") from None
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise file_error("write", session, error) from error
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses while it is open, and removes it on release
            path.unlink()
        with suppress(OSError):  # its disk may have been away, and then the system has let go
            lock.release()
