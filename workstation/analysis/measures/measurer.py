"""Many channels through their measures. One that fails costs the others nothing."""

from collections.abc import Sequence
from dataclasses import replace

from workstation.analysis.measures.stream import MeasureStream
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.results.outputs import Heading, NewRows
from workstation.model.species import Species
from workstation.plugin_api import Measure


class Measurer:
    """Each table is named "CHANNEL.MEASURE"."""

    def __init__(
        self,
        channels: Sequence[Channel],
        pairs: Sequence[tuple[int, Measure]],
        species: Species,
        *,
        live: bool,
    ) -> None:
        """`pairs` gives each measure with the index of a channel that it is to measure."""
        self._streams: dict[int, list[MeasureStream]] = {}
        self.about: list[Heading] = []
        for index, measure in pairs:
            stream = MeasureStream(measure, channels[index], species, live=live)
            stream.heading = replace(stream.heading, name=f"{channels[index].name}.{measure.name}")
            self._streams.setdefault(index, []).append(stream)
            self.about.append(stream.heading)

    def write(self, channel: int, start: int, values: FloatArray) -> None:
        for stream in self._streams.get(channel, ()):
            stream.write(start, values)

    def results(self, *, last: bool) -> list[NewRows]:
        """Return the new rows. A measure that fails ends with no rows, and a warning."""
        found = []
        for streams in self._streams.values():
            for stream in list(streams):
                try:
                    found.append(stream.advance(last=last))
                except WorkstationError as error:
                    found.append(NewRows(stream.heading.name, {}, f"{error}. It was stopped"))
                    streams.remove(stream)
        return [rows for rows in found if rows]
