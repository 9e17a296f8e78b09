"""The names of a recording's journals, and the command that makes a session from them."""

import glob
import shlex
import sys
from pathlib import Path

JOURNAL_SUFFIX = ".journal"
DAMAGED_SUFFIX = ".damaged"


def journal_of(session: Path) -> Path:
    return session.with_name(session.name + JOURNAL_SUFFIX)


def journals_of(session: Path) -> list[Path]:
    """List a session's journal, if it has one, and those that were kept as damaged."""
    journal = journal_of(session)
    damaged = journal.parent.glob(f"{glob.escape(journal.name)}{DAMAGED_SUFFIX}*")
    return [path for path in (journal, *sorted(damaged)) if path.exists()]


def recover_command(session: Path) -> str:
    """The command that recovers a session, to paste into this system's terminal in any folder."""
    path = str(session.absolute())
    return f"workstation recover {_quoted(path)}"


def _quoted(path: str) -> str:
    return f'"{path}"' if sys.platform == "win32" else shlex.quote(path)
