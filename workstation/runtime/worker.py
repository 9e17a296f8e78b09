"""Runs a function in its own process or thread, with a link that never makes a sender wait.

A child is started as a plain module, not by `multiprocessing`, which would run the user's own
script a second time.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Any, Generic, TypeVar

from workstation.runtime.log import logged

_INBOX_MESSAGES = 2000
"""When this many wait unread, the pipe fills, and the child sees its `backlog` grow."""


SentT = TypeVar("SentT", contravariant=True)
ReceivedT = TypeVar("ReceivedT")


@dataclass(frozen=True)
class Failure:
    """A message for the user, sent in place of a result."""

    text: str


class Link(Generic[SentT, ReceivedT]):
    """One end of a two-way stream of messages. None ends it.

    Each way has a closed union of types. A child that raises sends a `Failure`.
    """

    def __init__(self, inbox: queue.Queue[Any], outbox: queue.Queue[Any]) -> None:
        self._inbox = inbox
        self._outbox = outbox
        self.has_ended = False
        """The other end has gone, and all that it sent has been received."""

    @property
    def backlog(self) -> int:
        return self._outbox.qsize()

    def send(self, message: SentT) -> None:
        self._outbox.put(message)

    def flush(self) -> None:
        """In a child: wait until all is in the pipe, so that a crash cannot take it back."""
        self._outbox.join()

    def receive(self, wait_s: float | None = 0.0) -> list[ReceivedT]:
        """Every message that has come, after waiting up to `wait_s` for the first."""
        messages: list[ReceivedT] = []
        with suppress(queue.Empty):
            while not self.has_ended:
                message = self._inbox.get(timeout=0 if messages else wait_s)
                self.has_ended = message is None
                messages += [] if self.has_ended else [message]
        return messages

    def close(self) -> None:
        self._outbox.put(None)


class Thread(Link[SentT, ReceivedT]):
    """Runs `serve(link, *arguments)` in this process."""

    def __init__(self, serve: Callable[..., None], *arguments: object) -> None:
        super().__init__(queue.Queue(), queue.Queue())
        far_end: Link[Any, Any] = Link(self._outbox, self._inbox)
        threading.Thread(target=_serve, args=(serve, far_end, arguments)).start()


class Process(Link[SentT, ReceivedT]):
    """Runs `serve(link, *arguments)` in a child. An `expendable` one dies with its link."""

    def __init__(self, serve: Callable[..., None], *arguments: object, expendable: bool) -> None:
        super().__init__(queue.Queue(_INBOX_MESSAGES), queue.Queue())
        flags = 0
        if sys.platform == "win32":
            flags = (
                subprocess.CREATE_NO_WINDOW | expendable * subprocess.BELOW_NORMAL_PRIORITY_CLASS
            )
        self._child = subprocess.Popen(
            # -P: nothing is imported from the folder that the user happens to be in.
            [sys.executable, "-P", "-c", f"from {__name__} import _child; _child({expendable})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Started from the Start menu, there is none to inherit.
            stderr=None if sys.__stderr__ else subprocess.DEVNULL,
            creationflags=flags,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        )
        assert self._child.stdin and self._child.stdout  # asked for just above
        self._outbox.put((serve, arguments))
        _start(_write, self._outbox, self._child.stdin)
        _start(_read, self._child.stdout, self._inbox, self._child.wait)

    @property
    def pid(self) -> int:
        return self._child.pid

    def kill(self) -> None:
        self._child.kill()
        self._child.wait()
        self.close()
        self.receive()  # makes room, so that the reading thread can end

    def how_it_ended(self) -> str:
        code = self._child.wait()
        return f"signal {-code}" if code < 0 else f"exit code {code}"


def _start(target: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=arguments, daemon=True)
    thread.start()
    return thread


def _serve(serve: Callable[..., None], link: Link[Any, Any], arguments: tuple[object, ...]) -> None:
    try:
        serve(link, *arguments)
    except Exception as error:
        link.send(Failure(logged(error) or repr(error)))
    finally:
        link.close()


def _write(outbox: queue.Queue[Any], pipe: IO[bytes]) -> None:
    with suppress(OSError), pipe:
        while (message := outbox.get()) is not None:
            pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
            pipe.flush()
            outbox.task_done()


def _read(pipe: IO[bytes], inbox: queue.Queue[Any], afterwards: Callable[[], object]) -> None:
    try:
        with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
            while True:
                inbox.put(pickle.load(pipe))
    finally:
        inbox.put(None)
        afterwards()


def _child(expendable: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to act on
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that what is open gets closed
    if expendable and sys.platform != "win32":
        os.nice(5)
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A plugin's input() and print() must not touch the link.
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr  # which escapes what a Windows code page lacks, and does not raise
    serve, arguments = pickle.load(incoming)
    inbox: queue.Queue[Any] = queue.Queue()
    outbox: queue.Queue[Any] = queue.Queue()
    _start(_read, incoming, inbox, lambda: expendable and os._exit(0))
    writer = _start(_write, outbox, outgoing)
    try:
        _serve(serve, Link(inbox, outbox), arguments)
    finally:
        writer.join()
    os._exit(0)  # a thread that a plugin left running must not keep the process alive
