"""Measures every channel of a live session, for the screen and for the recorder."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from workstation.analysis.aorta.lines import estimated_from
from workstation.analysis.measures.kinship import Kinship
from workstation.hosting.measuring import Measuring
from workstation.live.feeder import Feeder
from workstation.live.readout import Readout, measured_readout
from workstation.model.results.outputs import GAP, Heading, NewRows
from workstation.model.species import Species
from workstation.model.table import Table
from workstation.sessions.timeline import Timeline
from workstation.storage.long_table import LongTable

NOT_CALIBRATED = "not calibrated"
FEED_S = 0.2
"""Rows come twice a second, so feeding every frame would only cost frames."""
_LATEST_ROW_S = 4.0
_BEHIND_S = 3.0


class LiveTable(LongTable[Any]):
    """One channel's measurements."""

    def __init__(self, heading: Heading) -> None:
        super().__init__(Table(heading.row_type))
        self.heading = heading


class LiveMeasures:
    """It runs for the whole session, whatever becomes of the estimator."""

    def __init__(
        self, timeline: Timeline, species: Species, to_recorder: Callable[[object], None]
    ) -> None:
        self._timeline, self._to_recorder = timeline, to_recorder
        start = partial(Measuring, species=species, live=True, is_awaited=True)
        self.feeder = Feeder(timeline.signals, 0.0, start)
        self._tables: dict[str, LiveTable] = {}
        self._told: set[str] = set()
        self.forget_kinship()

    def forget_kinship(self) -> None:
        """Judge anew whether the lines are of one animal."""
        self.kinship = Kinship(estimated_from([x.channel for x in self._timeline.signals]))

    def advance(self, uncalibrated: Sequence[str], *, has_ended: bool) -> list[str]:
        """Feed the measures and take their rows. Returns each warning once."""
        newest_s = self._timeline.end_s if has_ended else self._timeline.end_s // FEED_S * FEED_S
        warnings = []
        for item in self.feeder.advance(newest_s, has_ended=has_ended, withheld=uncalibrated):
            if isinstance(item, Heading):
                table = self._tables[item.name] = LiveTable(item)
                self._timeline.measured = {**self._timeline.measured, item.name: table}
                self._to_recorder(item)
            elif isinstance(item, NewRows):
                self._add(item, uncalibrated)
                warnings += [f"{item.name}: {item.warning}."] if item.warning else []
            else:
                warnings.append(item.text)
        self.kinship.judge_until(self.feeder.done_until_s - _LATEST_ROW_S)
        new = [text for text in dict.fromkeys(warnings) if text not in self._told]
        self._told.update(new)
        return new

    def readouts(self, speed: float, troubles: dict[str, str]) -> dict[str, Readout]:
        """Each table's numbers now. `troubles` says which channels are known to be wrong."""
        done_s, found = min(self.feeder.done_until_s, self._timeline.end_s), {}
        is_behind = self._timeline.end_s - done_s > _BEHIND_S * speed
        for name, table in self._tables.items():
            trouble = troubles.get(table.heading.channel) or (
                "measuring is behind" if is_behind else ""
            )
            found[name] = measured_readout(table, done_s, trouble)
        return found

    def _add(self, rows: NewRows, uncalibrated: Sequence[str]) -> None:
        table = self._tables[rows.name]
        if rows.columns and table.heading.channel in uncalibrated:
            reasons = rows.columns["reason"]
            np.putmask(reasons, reasons == GAP, NOT_CALIBRATED)
        table.recent.extend_columns(rows.columns)
        table.put_away()
        self.kinship.add(rows)
        self._to_recorder(rows)
