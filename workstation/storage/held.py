"""Waiting for a file that another program holds.

Windows will not rename, remove or write a file while a virus scanner or OneDrive has it open.
"""

import errno
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

PATIENCE_S = 60.0
BRIEF_PATIENCE_S = 1.5
"""For what does no harm if it fails, and for a thread that must not stand still."""
_QUIET_S = 1.0
"""A shorter wait is not worth a word."""
_FIRST_PAUSE_S = 0.05
_LONGEST_PAUSE_S = 0.5

ResultT = TypeVar("ResultT")
_listeners: list[Callable[[str], object]] = []
_is_hurried = ContextVar("is_hurried", default=False)


def is_held(error: BaseException) -> bool:
    """Whether an error may pass once another program lets go. A share says that it is busy."""
    return isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY)


def waiting_text(path: Path) -> str:
    return f"Another program, such as a virus scanner or OneDrive, holds {path.name}. Waiting."


@contextmanager
def waits_told(tell: Callable[[str], object]) -> Iterator[None]:
    """Have each long wait of this process told, from the thread that waits."""
    _listeners.append(tell)
    try:
        yield
    finally:
        _listeners.remove(tell)


def hurry_this_thread() -> None:
    """Let this thread wait only briefly. The window's must go on drawing, and sounding alarms."""
    _is_hurried.set(True)


def patiently(change: Callable[[], ResultT], path: Path, *, is_brief: bool = False) -> ResultT:
    """Do something to the file at `path`, trying again for a minute while it is held."""
    patience_s = BRIEF_PATIENCE_S if is_brief or _is_hurried.get() else PATIENCE_S
    waited_s = 0.0
    pause_s = _FIRST_PAUSE_S
    while True:
        try:
            return change()
        except OSError as error:
            if not is_held(error) or waited_s >= patience_s:
                raise
        if waited_s < _QUIET_S <= waited_s + pause_s and not is_brief:
            for tell in list(_listeners):
                tell(waiting_text(path))
        time.sleep(pause_s)
        waited_s += pause_s
        pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)
