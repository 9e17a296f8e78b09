"""The plugins on this computer. They are imported in a child, so a bad one harms nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Never

from workstation.hosting import registry
from workstation.hosting.registry import Kind, PluginInfo, PluginSource
from workstation.model.channel import SITES
from workstation.model.errors import WorkstationError, unknown
from workstation.runtime.worker import Failure, Link, Process

LOAD_PATIENCE_S = 30.0

_Described = list[PluginInfo] | Failure


@dataclass(frozen=True)
class Catalog:
    plugins: list[PluginInfo] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    """Why each plugin that is missing from `plugins` could not be loaded."""

    def of_kind(self, kind: Kind) -> dict[str, PluginInfo]:
        return {plugin.name: plugin for plugin in self.plugins if plugin.kind == kind}

    def title_of(self, kind: Kind, name: str) -> str:
        """What people call a plugin."""
        plugin = self.of_kind(kind).get(name)
        return plugin.title if plugin else "Automatic" if name == "auto" else name

    @property
    def sites(self) -> tuple[str, ...]:
        """The built-in sites, and then those that measures add."""
        added = (site for plugin in self.plugins for site in plugin.sites if site)
        return tuple(dict.fromkeys([*SITES, *added]))

    def _add(self, answer: _Described) -> None:
        if isinstance(answer, Failure):
            self.failures.append(answer.text)
            return
        for plugin in answer:
            if plugin.name in self.of_kind(plugin.kind):
                where = plugin.source.location
                self.failures.append(
                    f"The plugin in {where} is not used: '{plugin.name}' is taken."
                )
            else:
                self.plugins.append(plugin)


def read_catalog(patience_s: float = LOAD_PATIENCE_S) -> Catalog:
    catalog, waiting = Catalog(), registry.sources()
    while waiting:
        child: Process[Never, _Described] = Process(_describe_each, tuple(waiting), expendable=True)
        while waiting and (answers := child.receive(patience_s)):
            for answer in answers:
                catalog._add(answer)
            del waiting[: len(answers)]
        if waiting:
            what = f"ended its process ({child.how_it_ended()})" if child.has_ended else "hung"
            catalog.failures.append(f"The plugin '{waiting.pop(0).label}' {what} while loading.")
        child.kill()
    return catalog


def known_sites() -> tuple[str, ...]:
    """Every site. It loads the plugins, so ask only about a site that is not built in."""
    if all(source.is_built_in for source in registry.measure_sources()):
        return SITES
    return read_catalog().sites


def locate(kind: Kind, name: str, catalog: Catalog | None = None) -> PluginSource:
    """An entry point is found by its name alone; only a plugin folder's files need importing."""
    for source in registry.sources():
        if (source.kind, source.name) == (kind, name):
            return source
    catalog = catalog or read_catalog()
    if name not in (known := catalog.of_kind(kind)):
        raise WorkstationError(" ".join([str(unknown(kind, name, known)), *catalog.failures]))
    return known[name].source


def _describe_each(link: Link[_Described, Never], sources: Sequence[PluginSource]) -> None:
    for source in sources:
        try:
            link.send([registry.describe(plugin, source) for plugin in registry.load(source)])
        except WorkstationError as error:
            link.send(Failure(str(error)))
        link.flush()
