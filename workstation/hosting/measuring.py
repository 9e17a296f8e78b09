"""Runs every measure: the built-in ones together, and each other plugin in its own process."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from workstation.analysis.measures.measurer import Measurer
from workstation.hosting import registry
from workstation.hosting.fed_process import LIVE_PATIENCE_S, OFFLINE_PATIENCE_S, FedProcess, Piece
from workstation.hosting.registry import PluginSource
from workstation.model.channel import SITES, Channel
from workstation.model.errors import WorkstationError
from workstation.model.results.outputs import Heading, NewRows
from workstation.model.species import Species
from workstation.plugin_api import Measure
from workstation.runtime.worker import Failure

Measurement = Heading | NewRows | Failure
"""A table's heading comes before its rows. A failure ends one plugin, and no other."""

_Process = FedProcess[list[Heading], NewRows]


class Measuring:
    """The measures of all `channels`, as one `Fed` that raises no failure."""

    def __init__(
        self, channels: Sequence[Channel], species: Species, *, live: bool, is_awaited: bool
    ) -> None:
        """Where no experiment awaits them, the built-in ones need no process of their own."""
        sources = registry.measure_sources()
        built_in = [source for source in sources if source.is_built_in]
        others = [[source] for source in sources if not source.is_built_in]
        self.inputs = range(len(channels))
        self._channels = channels
        self._running: list[_Process] = [
            FedProcess(
                partial(_measurer, group, channels, species, live, bool(others)),
                title="Measuring" if group is built_in else f"The measure '{group[0].label}'",
                inputs=self.inputs,
                start_s=min(channel.start_s for channel in channels),
                patience_s=LIVE_PATIENCE_S if is_awaited else OFFLINE_PATIENCE_S,
                isolated=is_awaited or group is not built_in,
            )
            for group in (built_in, *others)
        ]
        self._built_in = self._running[0]
        self._names: dict[_Process, dict[str, str]] = {}

    @property
    def unanswered(self) -> int:
        return max((process.unanswered for process in self._running), default=0)

    @property
    def done_until_s(self) -> float:
        """How far the built-in measures are, so that a plugin that hangs holds up no other."""
        return self._running[0].done_until_s if self._running else math.inf

    @property
    def has_finished(self) -> bool:
        return all(process.has_finished for process in self._running)

    def feed(self, pieces: list[Piece], until_s: float, *, is_last: bool = False) -> None:
        for process in self._running:
            process.feed(pieces, until_s, is_last=is_last)

    def collect(self, wait_s: float = 0.0) -> list[Measurement]:
        found: list[Measurement] = []
        slowest = max(self._running, key=lambda process: process.unanswered, default=None)
        for process in list(self._running):
            try:
                results = process.collect(wait_s if process is slowest else 0)
            except WorkstationError as error:
                found.append(Failure(str(error)))
                self._drop(process)
                continue
            if process.about is not None and process not in self._names:
                found += self._begin(process, process.about)
            found += [replace(rows, name=self._names[process][rows.name]) for rows in results]
        return found

    def close(self) -> None:
        for process in self._running:
            process.close()

    def _begin(self, process: _Process, headings: list[Heading]) -> list[Heading]:
        """Name its tables. A channel's first measure has the channel's own name."""
        names = self._names[process] = {}
        for heading in headings:
            taken = {name for each in self._names.values() for name in each.values()}
            is_first = process is self._built_in or heading.site not in (*SITES, "")
            name = heading.channel if is_first and heading.channel not in taken else heading.name
            while name in taken:
                name += "+"
            names[heading.name] = name
        served = {heading.channel for heading in headings}
        process.inputs = {i for i, channel in enumerate(self._channels) if channel.name in served}
        if not headings:
            self._drop(process)
        return [replace(heading, name=names[heading.name]) for heading in headings]

    def _drop(self, process: _Process) -> None:
        process.close()
        self._running.remove(process)


def _measurer(
    sources: Sequence[PluginSource],
    channels: Sequence[Channel],
    species: Species,
    live: bool,
    has_others: bool,
) -> Measurer:
    """Pair each channel with the measures of its site. One with none is measured as siteless."""
    plugins = [x for source in sources for x in registry.load(source) if issubclass(x, Measure)]
    measures: list[Measure] = registry.configured(list(plugins), {})
    pairs = []
    for index, channel in enumerate(channels):
        own = [measure for measure in measures if channel.site in measure.sites]
        if (
            not own
            and sources
            and sources[0].is_built_in
            and (channel.site in SITES or not has_others)
        ):
            own = [measure for measure in measures if "" in measure.sites]
        pairs += [(index, measure) for measure in own]
    return Measurer(channels, pairs, species, live=live)
