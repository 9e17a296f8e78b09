"""Many channels through their measures. One that fails costs the others nothing."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from workstation.analysis.measures.declaring import needs_of
from workstation.analysis.measures.given import Given
from workstation.analysis.measures.stream import MeasureStream
from workstation.model.arrays import FloatArray
from workstation.model.channel import SITES, Channel
from workstation.model.errors import WorkstationError
from workstation.model.results.heading import NewRows
from workstation.model.species import Species
from workstation.plugin_api import Measure


class Measurer:
    """Runs some measures, each after any whose outputs it needs.

    A channel's first table has the channel's name, and any further one is "CHANNEL.MEASURE".
    """

    def __init__(
        self,
        channels: Sequence[Channel],
        pairs: Sequence[tuple[Channel, Measure]],
        species: Species,
        *,
        live: bool,
        is_built_in: bool,
    ) -> None:
        """`pairs` gives each measure with a channel that it is to measure, if its needs are met."""
        self._names = [channel.name for channel in channels]
        self._streams: list[MeasureStream] = []
        self._readers: dict[str, list[MeasureStream]] = defaultdict(list)
        """By channel, the streams that are made from it."""
        for channel, measure in pairs:
            if needs := needs_of(measure, channel, channels):
                stream = MeasureStream(measure, channel, species, live=live, needs=needs)
                self._add(stream, may_be_first=is_built_in or channel.site not in (*SITES, ""))
        self.about = [stream.heading for stream in self._streams]
        self._streams.sort(key=lambda stream: bool(stream.heading.other_tables))

    def write(self, channel: int, start: int, values: FloatArray) -> None:
        name = self._names[channel]
        for stream in self._readers[name]:
            stream.write(start, values, name)

    def give(self, given: Given) -> None:
        for stream in self._streams:
            stream.give(given)

    def results(self, *, last: bool) -> list[NewRows]:
        """Return the new rows. A measure that fails ends with no rows, and a warning."""
        found = []
        for stream in list(self._streams):
            try:
                rows = stream.advance(last=last)
            except WorkstationError as error:
                rows = NewRows(stream.heading.name, {}, f"{error}. It was stopped")
                self._drop(stream)
            if rows:
                found.append(rows)
                self.give(given_by(rows))
        return found

    def _add(self, stream: MeasureStream, *, may_be_first: bool) -> None:
        heading = stream.heading
        if not may_be_first or any(x.heading.name == heading.name for x in self._streams):
            stream.heading = replace(heading, name=f"{heading.channel}.{heading.measure}")
        self._streams.append(stream)
        for name in heading.channels:
            self._readers[name].append(stream)

    def _drop(self, stream: MeasureStream) -> None:
        self._streams.remove(stream)
        for name in stream.heading.channels:
            self._readers[name].remove(stream)


def given_by(rows: NewRows) -> Given:
    """Offer a measure's rows to others. It has none only when it has been stopped."""
    if not rows.columns:
        return Given(rows.name, {}, math.inf)
    end_s = rows.columns["time_s"][-1] + rows.columns["duration_s"][-1]
    return Given(rows.name, rows.columns, float(end_s))
