"""Writing a file so that it is either whole or absent, whatever fails and whenever."""

import glob
import io
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from workstation.model.errors import WorkstationError, file_error

_METADATA_CACHE_BYTES = 1 << 18
"""As on disk. In memory it is several times that, and HDF5 would let it grow to 32 MB."""
_HELD_WAITS_S = (0.05, 0.1, 0.2, 0.4, 0.8)


class FileState(NamedTuple):
    """Enough of a file's status to tell that it has been changed or replaced."""

    inode: int
    size: int
    changed_ns: int

    @classmethod
    def of(cls, path: Path) -> "FileState | None":
        """Read a file's state; None if there is no such file."""
        with suppress(OSError):
            found = path.stat()
            return cls(found.st_ino, found.st_size, found.st_mtime_ns)
        return None


def require_writable(path: Path) -> None:
    """Refuse a file that is marked read-only, which renaming over it would not."""
    if path.exists() and not path.stat().st_mode & stat.S_IWUSR:
        raise WorkstationError(f"{path} is read-only. Work on a copy, or make it writable.")


def free_path(path: Path, label: str) -> Path:
    """A name beside `path` that no file has: pig.h5 becomes pig.LABEL.h5, then pig.LABEL-2.h5."""
    names = (f"{path.stem}.{label}{f'-{n}' if n > 1 else ''}{path.suffix}" for n in count(1))
    return next(
        x for x in map(path.with_name, names) if not any(x.parent.glob(f"{glob.escape(x.name)}*"))
    )


def require_absent(path: Path, *, replace: bool) -> None:
    if path.is_dir():
        raise WorkstationError(f"Cannot write {path}: it is a folder.")
    if not replace and path.exists():
        raise WorkstationError(f"{path} exists already. Choose another name, or give --force.")


@contextmanager
def new_file(path: Path, *, replace: bool = False) -> Iterator[Path]:
    """Yields a scratch file beside `path`, which takes its place once it is safely on disk."""
    with scratch_for(path, replace=replace) as scratch:
        yield scratch
        require_absent(path, replace=replace)
    swap_in(scratch, path)


@contextmanager
def scratch_for(path: Path, *, replace: bool) -> Iterator[Path]:
    """Yields a scratch file beside `path`. It is then safely on disk, or after a failure gone."""
    require_absent(path, replace=replace)
    scratch = path.with_name(f"{path.name}.{secrets.token_hex(4)}.part")
    with _or_removed(scratch, path):
        scratch.touch(exist_ok=False)
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())


def swap_in(scratch: Path, path: Path) -> None:
    with _or_removed(scratch, path):
        patiently(lambda: scratch.replace(path))
    sync_folder(path.parent)


def patiently(change: Callable[[], object]) -> None:
    """Make a change to a file, trying again for a while if it is refused.

    Windows will not rename or remove a file while a virus scanner or a backup has it open.
    """
    for wait_s in _HELD_WAITS_S:
        with suppress(PermissionError):
            change()
            return
        time.sleep(wait_s)
    change()


@contextmanager
def _or_removed(scratch: Path, path: Path) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        with suppress(OSError):
            scratch.unlink()
        if isinstance(error, OSError):
            raise file_error("write", path, error) from error
        raise


def scratch_files(path: Path) -> list[Path]:
    """List the scratch files for `path` that are being written, or that a kill has left."""
    return list(path.parent.glob(f"{glob.escape(path.name)}.{'[0-9a-f]' * 8}.part"))


def sync_folder(folder: Path) -> None:
    """Make a new name survive a power cut. Windows and some network drives offer no such call."""
    if sys.platform != "win32":
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


@contextmanager
def hdf5_at(scratch: Path, *, copy_of: Path | None = None) -> Iterator[h5py.File]:
    """An HDF5 file that MATLAB and R can read, empty or starting as a copy."""
    if copy_of:
        shutil.copyfile(copy_of, scratch)
    with _DeferringFile(scratch, "r+") as raw:
        try:
            mode = "r+" if copy_of else "w"
            # With no cache of chunks, what is read back comes from the file.
            with h5py.File(raw, mode, libver=("earliest", "v108"), rdcc_nbytes=0) as file:
                cache = file.id.get_mdc_config()
                cache.set_initial_size = True
                cache.initial_size = cache.min_size = cache.max_size = _METADATA_CACHE_BYTES
                file.id.set_mdc_config(cache)
                yield file
        finally:
            if raw.error:
                raise raw.error


class _DeferringFile(io.FileIO):
    """Keeps a failed write from the HDF5 library, which crashes when it closes on a full disk."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        whole = rest = memoryview(data).cast("B")
        while rest and not self.error:
            rest = rest[self._attempt(super().write, rest) :]
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        return self._attempt(super().truncate, size)

    def _attempt(self, call: Callable[[Any], int], argument: Any) -> int:
        try:
            return call(argument)
        except OSError as error:
            self.error = self.error or error
            return 0
