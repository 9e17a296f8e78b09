"""The rigs that the window has saved, and the one that was used last."""

from contextlib import suppress
from pathlib import Path

import platformdirs

from workstation.devices.rig import Rig, load_rig
from workstation.hosting.catalog import known_sites
from workstation.model.errors import WorkstationError, file_error
from workstation.storage.files import new_file

_OF_ONE_ANIMAL = ("id", "weight_kg")


def rigs_folder() -> Path:
    return platformdirs.user_config_path("aortic-workstation", False) / "rigs"


def _last_path() -> Path:
    return rigs_folder().with_name("last-rig.toml")


def open_rig(path: Path) -> Rig:
    """Load a rig, which may use the sites that plugins add."""
    return load_rig(path, known_sites)


def saved_rigs() -> list[Path]:
    return sorted(rigs_folder().glob("*.toml"))


def save_rig(rig: Rig, path: Path) -> None:
    """Save a rig without the animal's ID and weight, so that the next is never given them."""
    subject = {key: value for key, value in rig.subject.items() if key not in _OF_ONE_ANIMAL}
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error("write", path, error) from error
    with new_file(path, replace=True) as scratch:
        scratch.write_text(
            rig.model_copy(update={"subject": subject}).as_toml(), "utf-8", "replace"
        )


def remember_rig(rig: Rig) -> None:
    """Keep a rig for the next start, unless it is the simulator or a replay."""
    if rig.device.kind not in ("simulator", "replay"):
        with suppress(WorkstationError):
            save_rig(rig, _last_path())


def last_rig() -> Rig | None:
    with suppress(WorkstationError):
        return open_rig(_last_path())
    return None
