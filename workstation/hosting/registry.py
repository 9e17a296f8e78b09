"""Finds plugins without running them, and loads them. Only a plugin's own process loads one."""

import importlib.util
import inspect
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from keyword import iskeyword
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import ValidationError

from workstation.analysis import guard
from workstation.analysis.measures.declaring import marks_of
from workstation.model.channel import BLIND_SITES
from workstation.model.errors import WorkstationError, explain_invalid, unknown
from workstation.model.results.columns import VALID, Pooling
from workstation.model.results.heading import FIXED_COLUMNS
from workstation.plugin_api import (
    API_VERSION,
    AorticEstimator,
    CannotEstimate,
    Column,
    Measure,
    Parameters,
    StrokeVolumeEstimator,
)
from workstation.plugin_api._estimators import Plugin
from workstation.plugin_api._measures import BUILT_IN, MEASURES_GROUP
from workstation.runtime.folders import plugin_folder

Kind = Literal["estimator", "stroke-volume estimator", "measure"]
_GROUPS: dict[Kind, str] = {
    "estimator": "workstation.estimators",
    "stroke-volume estimator": "workstation.stroke_volume",
    "measure": MEASURES_GROUP,
}
_BASES: dict[Kind, type[Plugin]] = {
    "estimator": AorticEstimator,
    "stroke-volume estimator": StrokeVolumeEstimator,
    "measure": Measure,
}


@dataclass(frozen=True)
class PluginSource:
    """An entry point, whose `name` is known, or a file in the plugin folder."""

    location: str
    kind: Kind | None = None
    name: str = ""

    @property
    def label(self) -> str:
        return self.name or Path(self.location).name

    @property
    def is_built_in(self) -> bool:
        return self.location.startswith(BUILT_IN) and self.kind is not None


@dataclass(frozen=True, kw_only=True)
class PluginInfo:
    """What the window and the command line may know of a plugin without importing it."""

    kind: Kind
    name: str
    version: str
    description: str
    citation: str
    min_lines: int
    schema: Mapping[str, Any]
    """The JSON schema of its parameters."""
    defaults: Mapping[str, Any]
    source: PluginSource
    title: str = ""
    sites: tuple[str, ...] = ()
    """Those that a measure or an estimator takes."""
    columns: tuple[Column, ...] = ()


def sources() -> list[PluginSource]:
    """The built-in ones first: of two plugins with one name, the first is used."""
    points = entry_points()
    installed = [
        PluginSource(point.value, kind, point.name)
        for kind, group in _GROUPS.items()
        for point in points.select(group=group)
    ]
    files = sorted(plugin_folder().glob("[!_.]*.py"))
    return sorted(installed, key=lambda s: not s.is_built_in) + [
        PluginSource(str(f)) for f in files
    ]


def measure_sources() -> list[PluginSource]:
    """Those that may hold a measure. A file does only if the word Measure stands in it."""

    def may_hold_one(source: PluginSource) -> bool:
        with suppress(OSError):
            return source.kind is None and b"Measure" in Path(source.location).read_bytes()
        return False

    return [source for source in sources() if source.kind == "measure" or may_hold_one(source)]


def load(source: PluginSource) -> list[type[Plugin]]:
    with guard.blamed_on(source.label):
        if source.kind:
            classes = [EntryPoint(source.name, source.location, "").load()]
        else:
            classes = _classes_in(Path(source.location))
        for plugin in classes:
            _check(plugin, source)
    return classes


def describe(plugin: type[Plugin], source: PluginSource) -> PluginInfo:
    with guard.blamed_on(plugin.name):
        return PluginInfo(
            kind=kind_of(plugin),
            name=plugin.name,
            version=plugin.version,
            description=str(plugin.description),
            citation=str(plugin.citation),
            min_lines=int(getattr(plugin, "min_lines", 0)),
            schema=plugin.parameters.model_json_schema(),
            defaults=plugin.parameters.model_dump(mode="json"),
            source=source,
            title=str(plugin.title or plugin.name),
            sites=tuple(
                getattr(plugin, "sites" if issubclass(plugin, Measure) else "accepts_sites", ())
            ),
            columns=tuple(plugin.columns) if issubclass(plugin, Measure) else (),
        )


def kind_of(plugin: type[Plugin]) -> Kind:
    return next(kind for kind, base in _BASES.items() if issubclass(plugin, base))


def configured(plugins: list[type[Plugin]], settings: Mapping[str, Any]) -> list[Any]:
    """An instance of each, given those of `settings` that it declares."""
    declared = [type(plugin.parameters).model_fields for plugin in plugins]
    for key in settings:
        if not any(key in fields for fields in declared):
            raise unknown("setting", key, [name for fields in declared for name in fields])
    instances = []
    for plugin, fields in zip(plugins, declared, strict=True):
        own = {key: value for key, value in settings.items() if key in fields}
        try:
            parameters = type(plugin.parameters)(**dict(plugin.parameters) | own)
        except ValidationError as error:
            complaint = explain_invalid(error)
            raise WorkstationError(f"Bad setting for '{plugin.name}': {complaint}.") from None
        try:
            with guard.blamed_on(plugin.name):
                instances.append(plugin(parameters))
        except CannotEstimate as refusal:
            raise WorkstationError(f"'{plugin.name}' cannot start: {refusal}.") from None
    return instances


def _classes_in(path: Path) -> list[type[Plugin]]:
    name = f"workstation_user_plugin_{path.stem}"
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification and specification.loader  # a .py path always has both
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    classes = [
        member
        for _, member in inspect.getmembers(module, inspect.isclass)
        if issubclass(member, Plugin) and member.__module__ == name and "name" in vars(member)
    ]
    if not classes:
        raise TypeError("it defines no estimator class or measure class with a name")
    return classes


def _check(plugin: Any, source: PluginSource) -> None:
    if set(_BASES.values()).isdisjoint(getattr(plugin, "__mro__", ())):
        raise TypeError("it is neither an AorticEstimator, a StrokeVolumeEstimator nor a Measure")
    if plugin.api_version > API_VERSION:
        raise TypeError(f"it needs plugin API {plugin.api_version}; update Aortic Workstation")
    for attribute in ("name", "version"):
        if not (isinstance(value := getattr(plugin, attribute, None), str) and value):
            raise TypeError(f"its {attribute} must be text")
    if source.kind and (source.kind, source.name) != (kind_of(plugin), plugin.name):
        raise TypeError(f"its entry point does not match the {kind_of(plugin)} '{plugin.name}'")
    if plugin.__abstractmethods__:
        raise TypeError(f"it lacks {', '.join(sorted(plugin.__abstractmethods__))}")
    if not isinstance(plugin.parameters, Parameters):
        raise TypeError("its parameters must be an instance of a Parameters subclass")
    for site in set(getattr(plugin, "accepts_sites", ())) - {*BLIND_SITES}:
        raise TypeError(f"an estimator cannot be given the site '{site}'")
    if issubclass(plugin, Measure):
        _check_measure(plugin)


def _check_measure(measure: Any) -> None:
    for attribute, kind in (("sites", str), ("columns", Column)):
        listed = getattr(measure, attribute, None)
        if not (
            isinstance(listed, tuple | list) and listed and all(isinstance(x, kind) for x in listed)
        ):
            raise TypeError(f"its {attribute} must be a tuple of one or more of {kind.__name__}")
    for attribute in ("needs_sites", "needs_outputs"):
        listed = getattr(measure, attribute)
        if not (isinstance(listed, tuple | list) and all(isinstance(x, str) for x in listed)):
            raise TypeError(f"its {attribute} must be a tuple of sites")
    own = [each.name for each in (*measure.columns, *marks_of(measure))]
    names = [*FIXED_COLUMNS, *own]
    for name in own:
        if not name.isidentifier() or iskeyword(name) or name[0] == "_" or names.count(name) > 1:
            raise TypeError(f"a column needs a name of its own, such as mean_mmhg, not '{name}'")
    for column in measure.columns:
        _check_column(column)


def _check_column(column: Column) -> None:
    name = column.name
    if not all(isinstance(x, str) for x in (column.title, column.unit or "", column.definition)):
        raise TypeError(f"the title, unit and definition of '{name}' must be text")
    if column.pooled not in get_args(Pooling):
        raise TypeError(f"'{name}' must be pooled by one of: {', '.join(get_args(Pooling))}")
    if column.valid_if != VALID:
        raise TypeError(f"'{name}' can only be valid if its row is")
