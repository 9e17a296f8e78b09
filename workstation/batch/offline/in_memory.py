"""An analysis that is kept in memory: of a script's arrays, or of the stretch on screen."""

from dataclasses import dataclass, replace

import numpy as np

from workstation.batch.offline.whole import analyse_whole
from workstation.batch.request import Request, requested
from workstation.model.annotations.notes import Annotations
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.edited.beats_output import BeatsOutput, VolumeScale
from workstation.model.edited.output import Output
from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.model.results.analysis import MEASURED, NO_ESTIMATOR, Provenance, Result, Update
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.collector import Collector
from workstation.sessions.timeline import Series, Timeline
from workstation.storage.long_table import LongTable


@dataclass(frozen=True)
class HeldAnalysis:
    provenance: Provenance
    trace_mmhg: FloatArray
    beats: BeatsOutput
    measured: dict[str, Output]
    warnings: list[str]
    """Those that are no single output's."""

    def laid_over(self, timeline: Timeline) -> Timeline:
        """The same signals and events, with this analysis in place of any other."""
        made = self.provenance
        shown = replace(timeline, outputs=self.measured, trace=None, warnings=self.warnings)
        if made.estimator != NO_ESTIMATOR:
            channel = Channel(
                name="aortic", unit="mmHg", rate_hz=made.rate_hz, start_s=made.start_s
            )
            shown.trace = Series(channel, self.trace_mmhg)
            shown.outputs = {**self.measured, AORTIC_ESTIMATE: self.beats}
            shown.is_estimated = made.estimator != MEASURED
        return shown


def analyse_in_memory(
    recording: Recording, request: Request, progress: Progress, notes: Annotations | None = None
) -> HeldAnalysis:
    """Analyse a recording. The results follow the edits in `notes`, if there are any."""
    collector = Collector(LongTable)
    made: list[Provenance] = []
    traces = [np.empty(0)]

    def keep(result: Result) -> None:
        collector.add(result)
        if isinstance(result, Provenance):
            made.append(result)
        elif isinstance(result, Update):
            traces.append(result.trace)

    recording, species = requested(recording, request)
    part = recording.between(*request.span_s)
    warnings = analyse_whole(
        part, species, request.method, live=request.live, keep=keep, progress=progress
    )
    notes = notes or Annotations()
    scale = VolumeScale(is_refined=made[0].refined_by_pressure)
    beats = BeatsOutput(collector.outputs.pop(AORTIC_ESTIMATE), notes, species, scale)
    measured = {name: Output(x, notes, species) for name, x in collector.outputs.items()}
    return HeldAnalysis(made[0], np.concatenate(traces), beats, measured, warnings)
