"""One running analysis, in a process of its own: it may fail, hang or die, and says so."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from workstation.analysis.aorta.lines import Measured, has_only_aortic
from workstation.analysis.pipeline import Pipeline
from workstation.hosting import registry
from workstation.hosting.catalog import LOAD_PATIENCE_S, Catalog, locate
from workstation.hosting.registry import Kind, PluginSource
from workstation.model.arrays import FloatArray
from workstation.model.channel import REFERENCE_SITES, Channel
from workstation.model.errors import WorkstationError
from workstation.model.results import Method, Provenance, Update
from workstation.model.species import Species
from workstation.plugin_api._estimators import Plugin
from workstation.runtime.worker import Failure, Link, Process

Piece = tuple[int, int, FloatArray]
"""A channel's index, the index of its first sample, and calibrated values."""

LIVE_PATIENCE_S = 10.0
OFFLINE_PATIENCE_S = 60.0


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


@dataclass(frozen=True)
class _Feed:
    pieces: list[Piece]
    until_s: float
    is_last: bool = False


@dataclass(frozen=True)
class _Answer:
    update: Update | None
    feed_count: int
    until_s: float
    is_last: bool


class AnalysisProcess:
    """An analysis in a child process: `feed` it samples, `collect` results, and `close` it."""

    def __init__(
        self,
        channels: Sequence[Channel],
        species: Species,
        method: Method,
        *,
        live: bool,
        patience_s: float,
        catalog: Catalog | None = None,
        weight_kg: float | None = None,
    ) -> None:
        measured = method.estimator == "auto" and has_only_aortic(channels)
        hidden = ("", "flow") if measured else ("", *REFERENCE_SITES)
        self.inputs = {i for i, channel in enumerate(channels) if channel.site not in hidden}
        """The channels that the process is sent. A reference never enters a blind one."""
        job = _Job(
            channels,
            species,
            method,
            live,
            None if measured else locate("estimator", method.estimator, catalog),
            locate("stroke-volume estimator", method.stroke_volume, catalog),
            weight_kg,
        )
        self._names = f"'{method.estimator}' with '{method.stroke_volume}' stroke volume"
        self._patience_s = patience_s
        self._child = Process(_serve, job, expendable=True)
        self._waiting_since = time.monotonic()
        self._failure = ""
        self.provenance: Provenance | None = None
        """None until the plugins have loaded."""
        self.unanswered = 0
        self.done_until_s = min(channel.start_s for channel in channels)
        self.has_finished = False

    def feed(self, pieces: list[Piece], until_s: float, *, is_last: bool = False) -> None:
        if not self.unanswered and self.provenance:
            self._waiting_since = time.monotonic()
        self.unanswered += 1
        self._child.send(_Feed([p for p in pieces if p[0] in self.inputs], until_s, is_last))

    def collect(self, wait_s: float = 0.0) -> list[Update]:
        """The results that have come. Once they are all out, any failure is raised."""
        updates = []
        for message in self._child.receive(wait_s):
            self._waiting_since = time.monotonic()
            match message:
                case Provenance():
                    self.provenance = message
                case _Answer():
                    self.unanswered -= message.feed_count
                    self.done_until_s, self.has_finished = message.until_s, message.is_last
                    updates += [message.update] if message.update else []
                case Failure(text):
                    self._failure = text
        if not updates and not self.has_finished:
            self._require_alive()
        return updates

    def close(self) -> None:
        self._child.kill()

    def _require_alive(self) -> None:
        if self._failure:
            raise WorkstationError(self._failure)
        if self._child.has_ended:
            ending = self._child.how_it_ended()
            raise WorkstationError(f"The estimator {self._names} ended its process ({ending}).")
        patience_s = self._patience_s if self.provenance else LOAD_PATIENCE_S
        is_due = self.unanswered or not self.provenance
        if is_due and time.monotonic() - self._waiting_since > patience_s:
            raise WorkstationError(
                f"The estimator {self._names} gave no answer for {patience_s:g} s, and was stopped."
            )


def _serve(link: Link, job: _Job) -> None:
    try:
        pipeline = _pipeline_for(job)
        link.send(pipeline.provenance)
        while feeds := link.receive(None):
            for batch in _batches(feeds):
                link.send(_answer(pipeline, batch))
    except WorkstationError as error:
        link.send(Failure(str(error)))


def _batches(feeds: list[_Feed]) -> list[list[_Feed]]:
    """A second of signal at a time, so that catching up is not mistaken for hanging."""
    return [list(batch) for _, batch in groupby(feeds, lambda feed: int(feed.until_s))]


def _answer(pipeline: Pipeline, feeds: list[_Feed]) -> _Answer:
    for feed in feeds:
        for channel, start, values in feed.pieces:
            if channel in pipeline.inputs:
                pipeline.write(channel, start, values)
    last = feeds[-1]
    update = pipeline.finish() if last.is_last else pipeline.advance()
    return _Answer(update, len(feeds), last.until_s, last.is_last)


def _pipeline_for(job: _Job) -> Pipeline:
    method = job.method
    plugins = [
        _named("estimator", method.estimator, job.estimator) if job.estimator else Measured,
        _named("stroke-volume estimator", method.stroke_volume, job.stroke_volume),
    ]
    estimator, stroke_volume = registry.configured(plugins, method.settings)
    return Pipeline(
        job.channels, job.species, estimator, stroke_volume, live=job.live, weight_kg=job.weight_kg
    )


def _named(kind: Kind, name: str, source: PluginSource) -> type[Plugin]:
    for plugin in registry.load(source):
        if (registry.kind_of(plugin), plugin.name) == (kind, name):
            return plugin
    raise WorkstationError(f"{source.location} has changed, and holds no {kind} '{name}' now.")
