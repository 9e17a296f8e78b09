"""Describes all that a study's rows rest on, so that a rerun knows which of them still hold."""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import workstation
from workstation.formats.read.readers import files_behind
from workstation.hosting import registry
from workstation.model.results.analysis import Method
from workstation.runtime.folders import plugin_folder
from workstation.storage.journal.edits import edits_of

_NO_SOURCE = (".", "__pycache__")
"""How the names begin of what editors, git and Python leave among code."""


def input_state(path: Path, method: Method) -> str:
    """Describe a file, its companions and edits, and any file that a setting names."""
    named = [Path(str(value)) for value in method.settings.values()]
    return _state([*files_behind(path), edits_of(path), *named])


def program_state() -> str:
    """Describe this program, its plugins, and the time zone in which it gives times of day."""
    zone = (time.tzname, time.timezone, time.altzone)
    return ascii((workstation.__version__, _state(code_files()), zone))


def code_files() -> list[Path]:
    """List the files of this program and of every plugin. A checkout changes within a version."""
    installed = (source.location for source in registry.sources() if source.kind)
    packages = {location.partition(":")[0].partition(".")[0] for location in installed}
    files = _files_under(plugin_folder())
    for package in sorted({workstation.__name__, *packages}):
        files += _files_of_package(package)
    return files


def _files_of_package(name: str) -> list[Path]:
    """List the files of a package or a lone module, without importing it."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec and spec.submodule_search_locations:
        return [x for folder in spec.submodule_search_locations for x in _files_under(Path(folder))]
    if spec and spec.origin:
        return [Path(spec.origin)]
    return []


def _files_under(folder: Path) -> list[Path]:
    files: list[Path] = []
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(_NO_SOURCE)]
        files += [Path(parent, name) for name in names if not name.startswith(_NO_SOURCE)]
    return sorted(files)


def _state(files: Iterable[Path]) -> str:
    """Give the name, size and time of change of each file that is there."""
    states = []
    for file in files:
        with suppress(OSError, ValueError):  # a setting may be no path at all
            if file.is_file():
                status = file.stat()
                states.append((file.name, status.st_size, status.st_mtime_ns))
    return ascii(states)
