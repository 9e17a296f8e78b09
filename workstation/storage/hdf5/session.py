"""Opens a finished session for reading. Samples stay on disk until they are asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from workstation.model.calibration import Calibration
from workstation.model.channel import Channel, uniquely_named
from workstation.model.clock_table import ClockTable, Knot
from workstation.model.errors import WorkstationError, file_error
from workstation.model.recipe import Recipe
from workstation.model.recording import Event, Recording, Subject
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.analyses import StoredAnalysis, read_analyses
from workstation.storage.hdf5.summaries import StoredSamples
from workstation.storage.lock import NO_LOCKS

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LONGEST_S = 1e8


def is_hdf5(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(_SIGNATURE)) == _SIGNATURE
    except OSError as error:
        raise file_error("read", path, error) from error


def _opened(path: Path) -> h5py.File:
    """Open it for reading. A mount that has no locks is no reason to refuse."""
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno in NO_LOCKS:
            return h5py.File(path, "r", locking=False)
        if "unable to lock" in str(error).lower():  # on Windows it has no number of its own
            raise BlockingIOError from error
        raise


class StoredSession:
    """A session's HDF5 file, without its unsaved edits. Close it, or use it in a `with`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not is_hdf5(path):
            raise WorkstationError(f"{path} is not an Aortic Workstation session.")
        with self.reading():
            self.file = _opened(path)
            try:
                self.attributes = layout.attributes_of(self.file)
                self._check_format()
                self._refuse_other_files()
                self.recording = read_recording(self.file)
                self.calibrations = list(layout.read_table(self.file, "calibrations", Calibration))
            except BaseException:
                self.close()
                raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.file.close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turns what a damaged file makes h5py raise into an error for users."""
        try:
            yield
        except (BlockingIOError, PermissionError) as error:
            raise WorkstationError(
                f"{self.path} is locked by another program. Close it there, and try again."
            ) from error
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
            raise WorkstationError(f"{self.path} is damaged or incomplete: {error}") from error

    def analyses(self) -> list[StoredAnalysis]:
        """List its analyses, with the current one last."""
        with self.reading():
            return read_analyses(self.file)

    def raw_samples(self) -> list[StoredSamples]:
        return [StoredSamples(data, data.name) for data in self._raw()]

    @property
    def identities(self) -> tuple[str, ...]:
        """The names by which an edit journal may know it, with the one for new edits first.

        Saving keeps them. The last is all that edits of journal version 1 have.
        """
        own = self.attributes.get("file_id") or self.attributes.get("session_id")
        checksums = (
            str(data.attrs.get("sha256", "")) for data in self.file.get("raw", {}).values()
        )
        return *([str(own)] if own else []), min(checksums, default="")

    def raw_checksums(self) -> list[str]:
        """List each raw channel's stored checksum, working it out for one that has none."""
        with self.reading():
            return [str(x.attrs.get("sha256") or layout.checksum_of(x)) for x in self._raw()]

    def altered_signals(self) -> list[str]:
        """The raw and calibrated signals whose samples do not match their stored checksum."""
        with self.reading():
            groups = [self.file[name] for name in ("raw", "channels") if name in self.file]
            signals = {data.id: data for group in groups for data in group.values()}
            return [
                data.name
                for data in signals.values()
                if "sha256" in data.attrs and data.attrs["sha256"] != layout.checksum_of(data)
            ]

    def _raw(self) -> list[h5py.Dataset]:
        raw = self.file.get("raw", {})
        return [raw.get(key, self.file["channels"][key]) for key in read_channels(self.file)]

    def _check_format(self) -> None:
        if self.attributes.get("format") != layout.FORMAT:
            raise WorkstationError(
                f"{self.path} is an HDF5 file, but not an Aortic Workstation session."
            )
        if (version := self.attributes["format_version"]) > layout.FORMAT_VERSION:
            raise WorkstationError(
                f"{self.path} has format version {version}, and this release reads up to "
                f"{layout.FORMAT_VERSION}. Update Aortic Workstation."
            )

    def _refuse_other_files(self) -> None:
        if name := _link_to_outside(self.file):
            raise WorkstationError(
                f"{self.path} refers to another file at /{name}. Such links are not followed."
            )


def _link_to_outside(file: h5py.File) -> str:
    """Find a link or a dataset that leads to another file; empty if there is none.

    A session has hundreds, which h5py's own groups would take five times as long to open.
    """

    def leads_outside(name: bytes, link: Any) -> bytes | None:
        if link.type != h5py.h5l.TYPE_HARD:
            return None if link.type == h5py.h5l.TYPE_SOFT else name
        node = h5py.h5o.open(file.id, name)
        if not isinstance(node, h5py.h5d.DatasetID):
            return None
        storage = node.get_create_plist()
        is_virtual = storage.get_layout() == h5py.h5d.VIRTUAL
        return name if is_virtual or storage.get_external_count() else None

    found: bytes | None = file.id.links.visit(leads_outside, info=True)
    return (found or b"").decode(errors="replace")


def read_channels(file: h5py.File) -> dict[str, Channel]:
    """Read the channels by key, in their order."""
    stored = sorted(file["channels"].items(), key=lambda item: item[1].attrs.get("index", 0))
    if not stored:
        raise ValueError("it has no channels")
    channels = uniquely_named([_channel(key, data) for key, data in stored])
    return {key: channel for (key, _), channel in zip(stored, channels, strict=True)}


def read_subject(file: h5py.File) -> Subject:
    return layout.attributes_of(file["subject"]) if "subject" in file else {}


def read_recording(file: h5py.File) -> Recording:
    channels = read_channels(file)
    about = layout.attributes_of(file)
    return Recording(
        channels=list(channels.values()),
        samples=[StoredSamples(file["channels"][key], f"/channels/{key}") for key in channels],
        events=layout.read_table(file, "events", Event),
        subject=read_subject(file),
        started=about.get("started", ""),
        time_zone=str(about.get("time_zone", "")),
        warnings=layout.read_json(file, "warnings", []),
        recipes=list(layout.read_table(file, "recipes", Recipe)),
        clocks=read_clocks(file),
    )


def read_clocks(file: h5py.File) -> dict[int, ClockTable]:
    clocks = {}
    for key in file.get("clocks", ()):
        knots = layout.read_table(file["clocks"], key, Knot)
        for times_s in (knots["device_s"], knots["session_s"]):
            if not (np.all(np.diff(times_s) > 0) and np.all(np.abs(times_s) < _LONGEST_S)):
                raise ValueError(f"the times of /clocks/{key} do not rise")
        clocks[int(key)] = ClockTable(knots)
    return clocks


def _channel(key: str, data: h5py.Dataset) -> Channel:
    about = layout.attributes_of(data)
    if data.ndim != 1 or data.dtype.kind not in "fiu" or not about["rate_hz"] > 0:
        raise ValueError(f"/channels/{key} is not a row of numbers with a rate")
    return Channel(
        name=str(about.get("name", key)),
        unit=str(about.get("unit", "")),
        site=str(about.get("site", "")),
        rate_hz=float(about["rate_hz"]),
        start_s=float(about.get("start_s", 0)),
        clock=int(about.get("clock", 0)),
        distance_cm=float(about["distance_cm"]) if "distance_cm" in about else None,
    )
