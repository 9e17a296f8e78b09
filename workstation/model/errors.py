"""The one kind of error that users see without a traceback."""

import errno
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import ValidationError


class WorkstationError(Exception):
    """A failure whose message names the cause and, where there is one, the way out."""


def unknown(kind: str, name: str, known: Iterable[str]) -> WorkstationError:
    """The error for a name that is not among the `known` ones."""
    return WorkstationError(f"Unknown {kind} '{name}'. Choose from: {', '.join(known) or 'none'}.")


def file_error(action: str, path: Path, error: OSError) -> WorkstationError:
    """The error for a failure to `action` ("read", "write") the file at `path`."""
    cause = {
        errno.ENOENT: "no such file" if path.parent.is_dir() else "no such folder",
        errno.ENOSPC: "the disk is full",
        errno.EISDIR: "it is a folder",
        errno.EACCES: "permission denied: it or its folder is read-only, or another program has it",
        errno.EROFS: "the folder is read-only",
    }.get(error.errno or 0, (error.strerror or str(error)).lower())
    return WorkstationError(f"Cannot {action} {path}: {cause}.")


def explain_invalid(error: "ValidationError") -> str:
    """Pydantic's complaints as one line, each after its key. List entries count from 1."""
    complaints = []
    for item in error.errors():
        key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in item["loc"])
        message = {"extra_forbidden": "no such key", "missing": "this key is required"}.get(
            item["type"], item["msg"].removeprefix("Value error, ").rstrip(".")
        )
        complaints.append(f"{key}: {message}" if key else message)
    return "; ".join(complaints)
