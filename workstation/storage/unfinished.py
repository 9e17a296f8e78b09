"""Remembers where recordings were begun, so that the next start finds any that a crash left."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import platformdirs

from workstation.storage.journal.names import JOURNAL_SUFFIX, journal_of


def _folder() -> Path:
    return platformdirs.user_state_path("aortic-workstation", False) / "unfinished"


def _mark_of(session: Path) -> Path:
    return _folder() / hashlib.sha256(os.fsencode(session.resolve())).hexdigest()[:16]


def remember(session: Path) -> None:
    """A failure here must not stop a recording."""
    with suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        _mark_of(session).write_bytes(os.fsencode(session.resolve()))


def forget(session: Path) -> None:
    with suppress(OSError):
        _mark_of(session).unlink()


def unfinished_sessions(folder: Path) -> list[Path]:
    """List those in `folder`, and those that this user began anywhere. Some may be recording."""
    found: set[Path] = set()
    with suppress(OSError):
        found |= {path.resolve().with_suffix("") for path in folder.glob(f"*{JOURNAL_SUFFIX}")}
    for mark in _folder().glob("*"):
        with suppress(OSError, ValueError):
            session = Path(os.fsdecode(mark.read_bytes()))
            if journal_of(session).exists():
                found.add(session)
            elif session.parent.is_dir():  # otherwise its disk may only be unplugged
                mark.unlink()
    return sorted(found)
