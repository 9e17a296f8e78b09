"""The rigs that the window has saved, and the one that was used last."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import platformdirs

from workstation.devices.rig import Rig, load_rig
from workstation.devices.rig_text import rig_text
from workstation.hosting.catalog import known_sites
from workstation.model.errors import WorkstationError, file_error
from workstation.model.recording import without_animal
from workstation.model.rigs.channels import sampled
from workstation.storage.files import new_file, require_writable

_OLD = {"calibrated": timedelta(days=30), "zeroed": timedelta(hours=12)}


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
    _write(path, _for_any_animal(rig).as_toml())


def update_rig(rig: Rig, path: Path) -> None:
    """Write into a rig's file only what differs. Its comments and its animal stay."""
    import tomlkit

    try:
        document = tomlkit.parse(rig_text(path))
    except (WorkstationError, ValueError):
        save_rig(rig, path)
        return
    was, now = (_for_any_animal(each).as_stored() for each in (open_rig(path), rig))
    if was != now:
        require_writable(path)
        _merge(document, was, now)
        _write(path, tomlkit.dumps(document).replace("\r\n", "\n"))


def remember_rig(rig: Rig, path: Path | None) -> None:
    """Keep a rig for the next start, with the place of its own file if it has one."""
    if rig.is_hardware:
        with suppress(WorkstationError):
            save_rig(rig, _last_path())
            _write(_last_path().with_suffix(".txt"), str(path.resolve()) if path else "")


def last_rig() -> tuple[Rig, Path | None] | None:
    """The rig that was used last, and its file. That file is read, in case it has been edited."""
    with suppress(WorkstationError):
        rig = open_rig(_last_path())
        with suppress(OSError, ValueError, WorkstationError):
            path = Path(_last_path().with_suffix(".txt").read_text("utf-8"))
            if path.stat().st_mtime >= _last_path().stat().st_mtime or _is_like(rig, path):
                return _for_any_animal(open_rig(path)), path
        return rig, None
    return None


def age_text(when: datetime) -> str:
    """Such as "5 min ago" or "3 days ago"."""
    minutes = max((datetime.now().astimezone() - when).total_seconds() / 60, 0)
    if minutes < 120:
        return f"{minutes:.0f} min ago"
    return f"{minutes / 60:.0f} h ago" if minutes < 2880 else f"{minutes / 1440:.0f} days ago"


def old_calibrations(rig: Rig) -> str:
    """Say which channels were calibrated or zeroed too long ago; empty if none was."""
    sentences, now = [], datetime.now().astimezone()
    for what, longest in _OLD.items():
        times = {
            x.name: getattr(x, what)
            for x in rig.channels
            if what != "zeroed" or sampled(x, 1).mmhg_per_unit
        }
        if old := {name: when for name, when in times.items() if when and now - when > longest}:
            day = min(old.values()).astimezone().date()
            sentences.append(f"Last {what} on {day}: {', '.join(old)}.")
    return " ".join(sentences)


def _is_like(rig: Rig, path: Path) -> bool:
    return _for_any_animal(open_rig(path)).as_stored() == rig.as_stored()


def _for_any_animal(rig: Rig) -> Rig:
    return rig.model_copy(update={"subject": without_animal(rig.subject)})


def _merge(document: Any, was: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    """Make in a TOML table the changes that lead from `was` to `now`."""
    for key in {**was, **now}:
        old, new, own = was.get(key), now.get(key), document.get(key)
        if old == new:
            continue
        if isinstance(own, dict) and isinstance(new or {}, dict) and isinstance(old or {}, dict):
            _merge(own, old or {}, new or {})
        elif key == "channels" and isinstance(own, list) and len(own) == len(new or ()):
            for each in zip(own, old or (), new or (), strict=True):
                _merge(*each)
        elif new is None:
            document.pop(key, None)
        else:
            document[key] = new


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error("write", path, error) from error
    with new_file(path, replace=True) as scratch:
        scratch.write_text(text, "utf-8", "replace")
