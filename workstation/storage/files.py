"""Writing a file so that it is either whole or absent, whatever fails and whenever."""

import glob
import io
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from workstation.model.errors import WorkstationError, file_error
from workstation.storage.held import is_held, patiently

_METADATA_CACHE_BYTES = 1 << 18
"""As on disk. In memory it is several times that, and HDF5 would let it grow to 32 MB."""


class NotInPlace(WorkstationError):
    """A file was written whole and could not take its name. The message says where it is."""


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
    """Yields a scratch file beside `path`, which takes its place once it is safely on disk.

    It is for what is easily made again: if it cannot take that place, it is deleted.
    """
    with scratch_for(path, replace=replace) as scratch:
        yield scratch
        require_absent(path, replace=replace)
    with _delete_on_failure(scratch, path):
        rename_over(scratch, path)


@contextmanager
def scratch_for(path: Path, *, replace: bool) -> Iterator[Path]:
    """Yields a scratch file beside `path`. It is then safely on disk, or after a failure gone."""
    require_absent(path, replace=replace)
    scratch = path.with_name(f"{path.name}.{secrets.token_hex(4)}.part")
    with _delete_on_failure(scratch, path):
        scratch.touch(exist_ok=False)
        yield scratch
        try:
            patiently(partial(sync_file, scratch), path)
        except OSError as error:
            if not is_held(error):  # one that is held is whole, and is kept if it stays so
                raise


def swap_in(scratch: Path, path: Path) -> None:
    """Give finished work its name. If it cannot have that, it is kept under another."""
    with kept_on_failure(scratch, path):
        rename_over(scratch, path)


def rename_over(scratch: Path, path: Path) -> None:
    patiently(partial(scratch.replace, path), path)
    sync_folder(path.parent)


@contextmanager
def kept_on_failure(scratch: Path, path: Path) -> Iterator[None]:
    """Keep a whole scratch file beside `path` if this fails, and raise an error that says where."""
    try:
        yield
    except NotInPlace:
        raise
    except (OSError, WorkstationError) as error:
        cause = file_error("write", path, error) if isinstance(error, OSError) else error
        raise NotInPlace(f"{cause} The new file was kept as {_keep(scratch, path)}.") from error


def _keep(scratch: Path, path: Path) -> Path:
    """Give a scratch file a name that nothing sweeps away. One that is held can still be read."""
    with suppress(OSError, WorkstationError):
        kept = free_path(path, "new")
        try:
            scratch.rename(kept)
        except OSError:
            with _delete_on_failure(kept, kept):
                shutil.copyfile(scratch, kept)
                sync_file(kept)
        sync_folder(path.parent)
        return kept
    return scratch


@contextmanager
def _delete_on_failure(scratch: Path, path: Path) -> Iterator[None]:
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


def remove_scratch_files(path: Path) -> None:
    """Delete those that killed jobs have left for `path`. One that is held stays."""
    for scratch in scratch_files(path):
        with suppress(OSError):
            scratch.unlink()


def sync_file(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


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
        patiently(partial(shutil.copyfile, copy_of, scratch), copy_of)
    with patiently(partial(_DeferringFile, scratch, "r+" if copy_of else "w+"), scratch) as raw:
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
