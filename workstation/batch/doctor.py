"""What this computer has, and what it lacks."""

import os
import platform
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from workstation import __version__
from workstation.devices.discovery import Found, available_devices
from workstation.hosting.catalog import read_catalog
from workstation.runtime.folders import plugin_folder
from workstation.runtime.log import log_path

_PACKAGES = {
    "Drawing": ("PySide6-Essentials", "pyqtgraph"),
    "Libraries": ("numpy", "scipy", "h5py", "pyserial", "nidaqmx"),
    "Extras": ("wfdb", "neo", "vitaldb", "distributed"),
}


@dataclass(frozen=True)
class Finding:
    topic: str
    text: str
    is_fault: bool = False


def examine(window_trouble: str, sessions: Path) -> list[Finding]:
    catalog = read_catalog()
    names = ", ".join(dict.fromkeys(plugin.name for plugin in catalog.plugins))
    return [
        Finding("Version", f"Aortic Workstation {__version__}, Python {platform.python_version()}"),
        Finding("System", f"{platform.platform()}, {os.cpu_count()} cores"),
        *(Finding(topic, ", ".join(map(_version, group))) for topic, group in _PACKAGES.items()),
        Finding(
            "Window", window_trouble or "Qt's libraries load, and it can open", bool(window_trouble)
        ),
        *filter(None, map(_device, available_devices())),
        Finding("Plugins", names or "None was found. Install the program again", not names),
        *(Finding("Plugins", failure, True) for failure in catalog.failures),
        Finding("Plugin folder", str(plugin_folder())),
        _folder(sessions),
        Finding("Log", f"{log_path()}{'' if log_path().exists() else ' (no error so far)'}"),
    ]


def as_text(findings: list[Finding]) -> str:
    return "\n".join(f"{'!' if x.is_fault else ' '} {x.topic:14}{x.text}" for x in findings)


def _version(package: str) -> str:
    with suppress(metadata.PackageNotFoundError):
        return f"{package} {metadata.version(package)}"
    return f"no {package}"


def _device(found: Found) -> Finding | None:
    if found.kind == "nidaq":
        return Finding("NI driver", f"{found.where} {found.what}".strip())
    if found.kind not in ("serial-lines", "dataq", "replay", "simulator"):
        return Finding(found.kind, f"{found.where} {found.what}".strip(), "cannot be" in found.what)
    if found.kind == "serial-lines" or found.where:
        return (
            port_finding(found.where, found.what) if found.where else Finding("Serial", found.what)
        )
    return None


def port_finding(port: str, what: str) -> Finding:
    """The port is not opened, which would reset a board that is in use."""
    if sys.platform == "win32" or os.access(port, os.R_OK | os.W_OK):
        return Finding("Serial", f"{port}: {what}")
    group = "dialout"
    with suppress(OSError, KeyError):
        group = Path(port).group()
    remedy = f"Run `sudo usermod -aG {group} $USER`, and log in again"
    return Finding("Serial", f"{port}: no permission. {remedy}", True)


def _folder(sessions: Path) -> Finding:
    nearest = next(x for x in (sessions, *sessions.absolute().parents) if x.exists())
    if not os.access(nearest, os.W_OK):
        return Finding("Sessions", f"{sessions} cannot be written. Choose another folder", True)
    return Finding(
        "Sessions", f"{sessions}, with {shutil.disk_usage(nearest).free / 1e9:.0f} GB free"
    )
