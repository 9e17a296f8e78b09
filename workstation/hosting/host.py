"""Runs an analysis's analysers, names their outputs, and hands each the outputs that it needs."""

import math
from collections.abc import Container, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, assert_never

from workstation.analysis.measures.given import Given
from workstation.analysis.measures.measurer import Measurer, given_by
from workstation.hosting import registry
from workstation.hosting.fed_process import LIVE_PATIENCE_S, OFFLINE_PATIENCE_S, FedProcess, Piece
from workstation.hosting.registry import PluginSource
from workstation.model.channel import SITES, Channel
from workstation.model.results.analysis import Provenance, Result, Update
from workstation.model.results.beat import Beat
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.heading import Heading, NewRows
from workstation.model.species import LONGEST_BEAT_S, Species
from workstation.model.table import Table
from workstation.plugin_api import Measure

Group = Sequence[PluginSource]
"""The measures that share a process."""


def measure_groups() -> list[Group]:
    """The built-in measures together, and then each other plugin alone, so that it harms none."""
    sources = registry.measure_sources()
    built_in = [source for source in sources if source.is_built_in]
    return [built_in, *([source] for source in sources if not source.is_built_in)]


class Analyser:
    """An estimator or some measures at work. It is a `Fed`, whose results begin with headings."""

    def __init__(
        self, host: "Host", process: FedProcess[Any, Any], channels: Sequence[Channel]
    ) -> None:
        self._host = host
        self._process = process
        self._channels = channels
        self.is_ready = False
        """Whether its plugins have loaded, and declared their outputs."""
        self.is_closed = False
        self.names: dict[str, str] = {}
        """The name of each of its outputs, by the one that it gave that itself."""
        self.needs: set[str] = set()
        """The names of the outputs that it is made from."""

    @property
    def inputs(self) -> Container[int]:
        return self._process.inputs

    @property
    def unanswered(self) -> int:
        return self._process.unanswered

    @property
    def done_until_s(self) -> float:
        return self._process.done_until_s

    @property
    def has_finished(self) -> bool:
        """A measure that has nothing to measure in this session is finished at once."""
        return self._process.has_finished or (self.is_ready and not self.names)

    def feed(self, pieces: list[Piece], until_s: float, *, is_last: bool = False) -> None:
        self._process.feed(pieces, until_s, is_last=is_last)

    def give(self, given: Given) -> None:
        if not self.is_closed and (given.name in self.needs or not self.is_ready):
            self._process.give(given)

    def collect(self, wait_s: float = 0.0) -> list[Result]:
        new = self._process.collect(wait_s)
        results: list[Result] = []
        if self._process.about is not None and not self.is_ready:
            self.is_ready = True
            results += self._declare(self._process.about)
        for each in new:
            results.append(
                replace(each, name=self.names[each.name]) if isinstance(each, NewRows) else each
            )
        for result in results:
            self._host.pass_on(result, self)
        return results

    def close(self) -> None:
        if not self.is_closed:
            self.is_closed = True
            self._process.close()
            for name in self.names.values():
                self._host.end(name)

    def _declare(self, about: Provenance | list[Heading]) -> Sequence[Result]:
        if isinstance(about, Provenance):
            self.names[AORTIC_ESTIMATE] = AORTIC_ESTIMATE
            return [about]
        for heading in about:
            self.names[heading.name] = self._host.name_for(heading)
            self.needs.update(heading.other_tables)
        used = {name for heading in about for name in heading.channels}
        self._process.inputs = {i for i, x in enumerate(self._channels) if x.name in used}
        return [replace(heading, name=self.names[heading.name]) for heading in about]


class Host:
    """The analysers of one session. Whoever feeds them decides when each runs."""

    def __init__(self, species: Species, *, live: bool, is_awaited: bool) -> None:
        """One that `is_awaited` by a running experiment gives up on an analyser sooner."""
        self._species = species
        self._live = live
        self._is_awaited = is_awaited
        self._measuring: list[Analyser] = []
        self._lent: list[Analyser] = []
        """Those that may need another process's outputs. The built-in ones need only their own."""
        self._provenance: Provenance | None = None
        self._ended: set[str] = set()

    def start_measures(self, channels: Sequence[Channel], group: Group) -> Analyser:
        """Where no experiment awaits them, the built-in ones need no process of their own."""
        is_built_in = all(source.is_built_in for source in group)
        has_others = len(measure_groups()) > 1
        process: FedProcess[list[Heading], NewRows] = FedProcess(
            partial(_measurer, group, channels, self._species, self._live, has_others),
            title="Measuring" if is_built_in else f"The measure '{group[0].label}'",
            inputs=range(len(channels)),
            start_s=min(channel.start_s for channel in channels),
            patience_s=LIVE_PATIENCE_S if self._is_awaited else OFFLINE_PATIENCE_S,
            isolated=self._is_awaited or not is_built_in,
        )
        analyser = Analyser(self, process, channels)
        self._measuring = [
            *(x for x in self._measuring if not x.is_closed or x.has_finished),
            analyser,
        ]
        if not is_built_in:
            self._lent.append(analyser)
            self._ended.clear()
        return analyser

    def name_for(self, heading: Heading) -> str:
        """Give an output the name that it asks for, unless another has that."""
        taken = {AORTIC_ESTIMATE, *(name for x in self._measuring for name in x.names.values())}
        name = heading.name
        if name in taken:
            name = f"{heading.channel}.{heading.measure}"
        while name in taken:
            name += "+"
        return name

    def pass_on(self, result: Result, source: Analyser | None = None) -> None:
        """Hand a result to the measures that need it."""
        match result:
            case Provenance():
                self._provenance = result
            case Update() if self._lent and self._provenance:
                self._give(_given_beats(result, self._provenance), source)
            case NewRows() if self._lent:
                self._give(given_by(result), source)
            case Update() | NewRows() | Heading():
                pass
            case _:
                assert_never(result)

    def end(self, name: str) -> None:
        """Tell the measures that need an output not to wait for any more of it."""
        if name not in self._ended:
            self._give(Given(name, {}, math.inf), None)
            self._ended.add(name)

    def _give(self, given: Given, source: Analyser | None) -> None:
        self._ended.discard(given.name)
        for analyser in self._lent:
            if analyser is not source:
                analyser.give(given)


def _given_beats(update: Update, made: Provenance) -> Given:
    """Offer an update's beats. One that began a longest beat before the trace's end is over."""
    beats = Table(Beat, update.beats)
    trace_end_s = made.time_at(update.trace_start + len(update.trace))
    settled_s = trace_end_s - LONGEST_BEAT_S - (made.beat_delay_s - made.delay_s)
    ends_s = beats["onset_s"] + beats["duration_s"]
    until_s = float(ends_s[beats["pressure_valid"]].max(initial=settled_s))
    return Given(AORTIC_ESTIMATE, beats.columns(), until_s)


def _measurer(
    group: Group, channels: Sequence[Channel], species: Species, live: bool, has_others: bool
) -> Measurer:
    """Pair each channel with the measures of its site. One with none is measured as siteless."""
    plugins = [x for source in group for x in registry.load(source) if issubclass(x, Measure)]
    measures: list[Measure] = registry.configured(list(plugins), {})
    is_built_in = all(source.is_built_in for source in group)
    pairs = []
    for channel in channels:
        own = [measure for measure in measures if channel.site in measure.sites]
        if is_built_in and not own and (channel.site in SITES or not has_others):
            own = [measure for measure in measures if "" in measure.sites]
        pairs += [(channel, measure) for measure in own]
    return Measurer(channels, pairs, species, live=live, is_built_in=is_built_in)
