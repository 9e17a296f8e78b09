"""A live session's outputs on its timeline, read as those of a stored session are."""

import math
from dataclasses import replace

import numpy as np

from workstation.model.annotations.notes import Annotations
from workstation.model.edited.beats_output import BeatsOutput, VolumeScale
from workstation.model.edited.output import Output
from workstation.model.results.analysis import MEASURED, Provenance, Result
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.collector import Collector
from workstation.model.results.heading import Columns, Heading
from workstation.model.species import Species
from workstation.sessions.timeline import Timeline
from workstation.storage.long_table import LongTable


class _LiveRows(LongTable):
    """An output's rows, which go on through every restart of its analyser."""

    new_after_s = -math.inf
    """A restarted analyser repeats some of the past, where the earlier rows stay."""

    def add(self, columns: Columns) -> None:
        is_new = np.asarray(columns[self.recent.fields[0].name]) > self.new_after_s
        super().add({name: values[is_new] for name, values in columns.items()})


class LiveOutputs:
    def __init__(self, timeline: Timeline, notes: Annotations, species: Species) -> None:
        self._timeline = timeline
        self._notes = notes
        self._species = species
        self._collector = Collector(self._open_rows)
        self._provenance: Provenance | None = None

    def add(self, result: Result) -> None:
        self._collector.add(result)
        if isinstance(result, Provenance):
            self._show(self._beats_by(result))
            self._timeline.is_estimated = result.estimator != MEASURED
            self._provenance = result
        elif isinstance(result, Heading):
            self._show(Output(self._collector.outputs[result.name], self._notes, self._species))

    def _open_rows(self, heading: Heading) -> _LiveRows:
        earlier = self._collector.outputs.get(heading.name)
        if not earlier or earlier.heading.row_type is not heading.row_type:
            return _LiveRows(heading)
        rows: _LiveRows = earlier.rows
        rows.new_after_s = rows.last_start_s + self._species.shortest_beat_s / 2
        return rows

    def _beats_by(self, made: Provenance) -> BeatsOutput:
        """Earlier volumes leave the screen unless they are on the scale of those to come."""
        unedited = self._collector.outputs[AORTIC_ESTIMATE]
        last_s = unedited.rows.last_start_s
        scale = VolumeScale(
            is_refined=made.refined_by_pressure, own_after_s=last_s, alike_after_s=last_s
        )
        before = self._timeline.beats
        if before and self._provenance and _scale_of(self._provenance) == _scale_of(made):
            scale = replace(scale, alike_after_s=before.scale.alike_after_s)
        return BeatsOutput(unedited, self._notes, self._species, scale)

    def _show(self, output: Output) -> None:
        outputs = {**self._timeline.outputs, output.heading.name: output}
        self._timeline.outputs = dict(
            sorted(outputs.items(), key=lambda x: x[0] == AORTIC_ESTIMATE)
        )


def _scale_of(made: Provenance) -> object:
    return made.stroke_volume_estimator, made.stroke_volume_parameters
