"""Completes the analyses of stopped recordings in the background, one at a time."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Never

from workstation.model.errors import WorkstationError
from workstation.runtime.worker import Failure, Link, Process
from workstation.storage.files import remove_scratch_files
from workstation.storage.lock import locked

_Outcome = list[str] | Failure
"""The doubts that the session is left with, or why it could not be completed."""


@dataclass(frozen=True)
class Completed:
    path: Path
    outcome: _Outcome


class Completions:
    """Each has a process of low priority, so the next animal's recording comes first. `poll` it."""

    def __init__(self) -> None:
        self.waiting: deque[Path] = deque()
        """The first is under way."""
        self._child: Process[Never, _Outcome] | None = None

    def add(self, path: Path) -> None:
        self.waiting.append(path)

    def poll(self) -> list[Completed]:
        if not self.waiting:
            return []
        child = self._child = self._child or Process(_serve, self.waiting[0], expendable=True)
        outcomes = child.receive()
        if not outcomes and not child.has_ended:
            return []
        outcome = (
            outcomes[0] if outcomes else Failure(f"Its process ended ({child.how_it_ended()}).")
        )
        path = self.waiting[0]
        self.take_back(path)
        return [Completed(path, outcome)]

    def take_back(self, path: Path) -> bool:
        """Let go of a session, which stays as it was or is whole. False if it was not waiting."""
        if path not in self.waiting:
            return False
        if self._child and path == self.waiting[0]:
            self._child.kill()
            self._child = None
            with suppress(WorkstationError), locked(path):
                remove_scratch_files(path)
        self.waiting.remove(path)
        return True

    def close(self) -> None:
        for path in list(self.waiting):
            self.take_back(path)


def _serve(link: Link[_Outcome, Never], path: Path) -> None:
    from workstation.batch.completing import complete  # the window starts without all that

    try:
        link.send(complete(path, lambda _: None))
    except WorkstationError as error:
        link.send(Failure(str(error)))
