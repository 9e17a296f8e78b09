"""Starts an estimator, in a process that is never sent a reference channel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from workstation.analysis.aorta.lines import Measured, has_only_aortic, offered_lines
from workstation.analysis.measures.given import Given
from workstation.analysis.pipeline import Pipeline
from workstation.hosting import registry
from workstation.hosting.catalog import Catalog, locate
from workstation.hosting.fed_process import LIVE_PATIENCE_S, OFFLINE_PATIENCE_S, FedProcess
from workstation.hosting.registry import Kind, PluginSource
from workstation.model.arrays import FloatArray
from workstation.model.channel import BLIND_SITES, Channel
from workstation.model.errors import WorkstationError
from workstation.model.results.analysis import Method, Provenance, Update
from workstation.model.species import Species
from workstation.plugin_api._estimators import Plugin

AnalysisProcess = FedProcess[Provenance, Update]


@dataclass(frozen=True)
class _Job:
    channels: Sequence[Channel]
    species: Species
    method: Method
    live: bool
    estimator: PluginSource | None
    """None where beats are measured on an aortic line."""
    stroke_volume: PluginSource
    weight_kg: float | None
    start_s: float


def is_built_in(method: Method) -> bool:
    """Whether both its plugins came with the workstation."""
    built_in = {(x.kind, x.name) for x in registry.sources() if x.is_built_in}
    return built_in >= {
        ("estimator", method.estimator),
        ("stroke-volume estimator", method.stroke_volume),
    }


def start_analysis(
    channels: Sequence[Channel],
    species: Species,
    method: Method,
    *,
    live: bool,
    is_awaited: bool,
    catalog: Catalog | None = None,
    weight_kg: float | None = None,
    start_s: float = -math.inf,
    idle: AnalysisProcess | None = None,
) -> AnalysisProcess:
    """Start it. One that `is_awaited` by a running experiment is given up on sooner.

    An `idle` process, which has run the same method on the same channels, is used again.
    """
    channels = offered_lines(channels, species)
    measured = method.estimator == "auto" and has_only_aortic(channels)
    shown = ("aortic",) if measured else BLIND_SITES
    job = _Job(
        channels,
        species,
        method,
        live,
        None if measured else locate("estimator", method.estimator, catalog),
        locate("stroke-volume estimator", method.stroke_volume, catalog),
        weight_kg,
        start_s,
    )
    first_s = min(channel.start_s for channel in channels)
    if idle:
        idle.begin_anew(partial(_Estimating, job), first_s)
        return idle
    return FedProcess(
        partial(_Estimating, job),
        title=f"The estimator '{method.estimator}' with '{method.stroke_volume}' stroke volume",
        inputs={index for index, channel in enumerate(channels) if channel.site in shown},
        start_s=first_s,
        patience_s=LIVE_PATIENCE_S if is_awaited else OFFLINE_PATIENCE_S,
    )


class _Estimating:
    def __init__(self, job: _Job) -> None:
        method = job.method
        plugins = [
            _named("estimator", method.estimator, job.estimator) if job.estimator else Measured,
            _named("stroke-volume estimator", method.stroke_volume, job.stroke_volume),
        ]
        estimator, stroke_volume = registry.configured(plugins, method.settings)
        self._pipeline = Pipeline(
            job.channels,
            job.species,
            estimator,
            stroke_volume,
            live=job.live,
            weight_kg=job.weight_kg,
            start_s=job.start_s,
        )
        self.about = self._pipeline.provenance

    def write(self, channel: int, start: int, values: FloatArray) -> None:
        if channel in self._pipeline.inputs:
            self._pipeline.write(channel, start, values)

    def give(self, given: Given) -> None:
        """An estimator is blind to every other output."""

    def results(self, *, last: bool) -> list[Update]:
        update = self._pipeline.finish() if last else self._pipeline.advance()
        return [update] if update else []


def _named(kind: Kind, name: str, source: PluginSource) -> type[Plugin]:
    for plugin in registry.load(source):
        if (registry.kind_of(plugin), plugin.name) == (kind, name):
            return plugin
    raise WorkstationError(f"{source.location} has changed, and holds no {kind} '{name}' now.")
