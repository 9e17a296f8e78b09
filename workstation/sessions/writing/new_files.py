"""The only way to write a file that a user has named: locked, whole, and destroying nothing."""

import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from workstation.model.errors import WorkstationError
from workstation.sessions.writing import ledger
from workstation.sessions.writing.holdings import RESULTS, SESSION, reason_to_keep
from workstation.sessions.writing.places import OTHER_SUFFIXES
from workstation.storage.files import (
    FileState,
    NotInPlace,
    free_path,
    kept_on_failure,
    require_absent,
    require_writable,
    scratch_files,
    scratch_for,
    swap_in,
)
from workstation.storage.hdf5.session import StoredSession, is_hdf5
from workstation.storage.held import patiently
from workstation.storage.journal.edits import EditJournal, edits_of
from workstation.storage.journal.names import journal_of
from workstation.storage.lock import locked

KEPT_AS = "It was kept as"
_COMPANION_SUFFIXES = (".journal", ".edits", ".lock", ".part")
_WRITTEN_SUFFIXES = (".h5", ".edits", *OTHER_SUFFIXES)
_ABANDONED_S = 60.0


@dataclass
class PendingFile:
    scratch: Path
    """Write to this. It takes the target's name at the end of the `with`."""
    remarks: list[str] = field(default_factory=list)
    """After the `with`, what users must be told of any file that was set aside."""
    may_discard: bool = False
    """Set it if the file that is there is known to hold nothing that could not be made again."""
    origins: Sequence[str] = ()
    """Set it to `export_origins` when exporting samples, or they count as mere results."""


@contextmanager
def new_output(
    target: Path, *, force: bool, sources: Sequence[Path] = (), is_session: bool = False
) -> Iterator[PendingFile]:
    """Yield a scratch file for `target`, which may exist only if `force` is set.

    `sources` are the files that are being read, and `is_session` says what is being written.
    """
    _require_free(target, sources, force=force, is_session=is_session)
    with locked(target):
        _require_free(target, sources, force=force, is_session=is_session)
        _sweep(target)
        was = FileState.of(target)
        with scratch_for(target, replace=force) as scratch:
            yield (output := PendingFile(scratch))
        with kept_on_failure(scratch, target):
            if FileState.of(target) != was:
                raise WorkstationError(f"Another program has changed {target} meanwhile.")
        if output.origins:
            ledger.enter(scratch, output.origins[-1])
        else:
            ledger.enter(scratch, SESSION if is_session else RESULTS)
        output.remarks += swap_in_keeping(
            scratch, target, may_discard=output.may_discard, origins=output.origins
        )


def swap_in_keeping(
    scratch: Path, target: Path, *, may_discard: bool = False, origins: Sequence[str] = ()
) -> list[str]:
    """Give `scratch` the name `target`, first setting aside a file there that may hold more.

    The caller has the lock. Returns what to tell users.
    """
    remarks = []
    identities = _identities_of(target)
    with kept_on_failure(scratch, target):
        is_at_risk = target.exists() and not may_discard
        if is_at_risk and (reason := reason_to_keep(target, scratch, origins)):
            remarks.append(f"The earlier {target.name} {reason}. {KEPT_AS} {_set_aside(target)}.")
    try:
        swap_in(scratch, target)
    except NotInPlace as error:
        raise NotInPlace(" ".join([str(error), *remarks])) from error
    if orphaned := EditJournal(target, identities).remove():
        remarks.append(f"Unsaved edits of an earlier {target.name} were kept as {orphaned}.")
    return remarks


def _require_free(target: Path, sources: Sequence[Path], *, force: bool, is_session: bool) -> None:
    if any(target.exists() and x.exists() and target.samefile(x) for x in sources):
        raise WorkstationError(
            f"{target} is the input, which is never changed. Choose another name."
        )
    if journal_of(target).exists():
        raise WorkstationError(f"{target} is an unfinished recording. Choose another name.")
    if target.suffix.lower() in _COMPANION_SUFFIXES:
        raise WorkstationError(f"Names that end in {target.suffix} are reserved. Choose another.")
    if not (force or is_session) and target.is_file() and is_hdf5(target):
        raise WorkstationError(f"{target} exists already, and is a session. Choose another name.")
    require_absent(target, replace=force)
    require_writable(target)


def _identities_of(path: Path) -> Sequence[str]:
    with suppress(WorkstationError), StoredSession(path) as session:
        return session.identities
    return ()


def _set_aside(path: Path) -> Path:
    """Rename a file. Its unsaved edits are copied first, so that a kill cannot part the two."""
    kept = free_path(path, "replaced")
    if edits_of(path).exists():
        with scratch_for(edits_of(kept), replace=False) as scratch:
            shutil.copyfile(edits_of(path), scratch)
        swap_in(scratch, edits_of(kept))
    patiently(lambda: path.rename(kept), path)
    with suppress(OSError):  # one that stays does no harm
        edits_of(path).unlink()
    return kept


def _sweep(target: Path) -> None:
    """Delete the scratch files that killed jobs have left for `target`, and in its folder."""
    for scratch in scratch_files(target):
        with suppress(OSError):
            scratch.unlink()
    for scratch in target.parent.glob(f"*.{'[0-9a-f]' * 8}.part"):
        owner = scratch.with_suffix("").with_suffix("")
        if owner.suffix.lower() not in _WRITTEN_SUFFIXES:  # such as data.20240131.part
            continue
        with suppress(OSError, WorkstationError):
            if time.time() - scratch.stat().st_mtime > _ABANDONED_S:
                with locked(owner):
                    scratch.unlink()
