"""The kinds of device: entry points, and files in the plugin folder's `devices`."""

import importlib.util
import inspect
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from workstation.model.errors import WorkstationError, unknown
from workstation.plugin_api.devices import Device, DeviceSettings
from workstation.runtime.folders import plugin_folder

DeviceType = type[Device[Any]]
_BUILT_IN = ("serial-lines", "nidaq", "dataq")
_LAST = ("replay", "simulator")


def kind_names() -> list[str]:
    """Name every kind, without loading any."""
    others = sorted(_loaders().keys() - {*_BUILT_IN, *_LAST})
    return [*_BUILT_IN, *others, *_LAST]


def device_type(kind: str) -> DeviceType:
    """Load one kind. Another's failure to load does not concern it."""
    if kind not in (loaders := _loaders()):
        raise unknown("kind of device", kind, kind_names())
    try:
        found = loaders[kind]()
        if not (issubclass(found, Device) and issubclass(found.Settings, DeviceSettings)):
            raise TypeError("it must be a Device, whose Settings are DeviceSettings")
        if inspect.isabstract(found) or not isinstance(getattr(found, "title", None), str):
            raise TypeError("it needs a title, open, read and close")
    except (Exception, SystemExit) as error:
        raise WorkstationError(f"The device '{kind}' cannot be loaded: {error!r}.") from error
    loaded: DeviceType = found
    return loaded


def _loaders() -> dict[str, Callable[[], Any]]:
    files = (plugin_folder() / "devices").glob("[!_.]*.py")
    return {path.stem: partial(_class_in, path) for path in files} | _installed()


@cache
def _installed() -> dict[str, Callable[[], Any]]:
    points = sorted(
        entry_points(group="workstation.devices"), key=lambda x: x.module.startswith("workstation.")
    )
    return {point.name: point.load for point in points}


@cache
def _class_in(path: Path) -> Any:
    name = f"workstation_user_device_{path.stem}"
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification and specification.loader  # a .py path always has both
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    own = (x for _, x in inspect.getmembers(module, inspect.isclass) if x.__module__ == name)
    if not (found := [x for x in own if issubclass(x, Device)]):
        raise TypeError("it defines no Device")
    return found[0]
