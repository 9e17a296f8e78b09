"""This user's list of the files that the program wrote, by their SHA-256.

It tells our own untouched output from any other file, wherever it has been moved. Each entry is a
small file, so programs that run together need no lock. Losing one only means that a file is kept.
"""

import hashlib
from contextlib import suppress
from pathlib import Path

import platformdirs

_MOST_ENTRIES = 2000
"""Years of exports for most users, and few enough to list in milliseconds."""


def enter(path: Path, origin: str) -> None:
    """Note that we wrote this file, with a text that says what it was made from."""
    with suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        _entry_for(path).write_text(origin, "ascii")
        _forget_oldest()


def origin_of(path: Path) -> str:
    """Return the text that a file with these very bytes was entered with; empty if none was."""
    with suppress(OSError, ValueError):
        if any(_folder().glob(f"{path.stat().st_size}-*")):  # or it need not be read
            return _entry_for(path).read_text("ascii")
    return ""


def _folder() -> Path:
    return platformdirs.user_state_path("aortic-workstation", False) / "outputs"


def _entry_for(path: Path) -> Path:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return _folder() / f"{path.stat().st_size}-{digest}"


def _forget_oldest() -> None:
    entries = list(_folder().iterdir())
    if len(entries) > _MOST_ENTRIES:
        entries.sort(key=lambda entry: entry.stat().st_mtime_ns)
        for entry in entries[:-_MOST_ENTRIES]:
            entry.unlink(missing_ok=True)
