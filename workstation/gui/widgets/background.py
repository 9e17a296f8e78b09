"""Slow work off the window's thread."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from PySide6.QtCore import QObject, QTimer

ResultT = TypeVar("ResultT")
_LOOK_MS = 30


def in_background(work: Callable[[], ResultT]) -> Future[ResultT]:
    future: Future[ResultT] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return future


def when_done(
    owner: QObject, future: Future[ResultT], then: Callable[[Future[ResultT]], None]
) -> None:
    """Call `then` on the window's thread when `future` is done, if `owner` still exists."""
    again = lambda: then(future) if future.done() else when_done(owner, future, then)  # noqa: E731
    QTimer.singleShot(_LOOK_MS, owner, again)
