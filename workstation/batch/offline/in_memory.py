"""An analysis that is kept in memory: of a script's arrays, or of the stretch on screen."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from workstation.analysis.scoring.outcome import Outcome
from workstation.batch.offline.whole import analyse_whole
from workstation.batch.request import Request, requested
from workstation.model.channel import Channel
from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.model.results.analysis import MEASURED, NO_ESTIMATOR, Provenance, Update
from workstation.model.results.outputs import Heading, HeldTable, NewRows
from workstation.sessions.timeline import Series, Timeline


@dataclass(frozen=True)
class HeldAnalysis:
    provenance: Provenance
    outcome: Outcome
    measured: dict[str, HeldTable]
    warnings: list[str]

    def laid_over(self, timeline: Timeline) -> Timeline:
        """The same signals and events, with this analysis in place of any other."""
        made = self.provenance
        channel = Channel(name="aortic", unit="mmHg", rate_hz=made.rate_hz, start_s=made.start_s)
        has_trace = made.estimator != NO_ESTIMATOR
        return replace(
            timeline,
            measured=self.measured,
            trace=Series(channel, self.outcome.pressure_mmhg) if has_trace else None,
            is_estimated=made.estimator != MEASURED,
            beats=self.outcome.beats,
            stored_beats=None,
            volume_unit="a.u.",
        )


def analyse_in_memory(recording: Recording, request: Request, progress: Progress) -> HeldAnalysis:
    tables: dict[str, HeldTable] = {}
    made: list[Provenance] = []
    updates = [Update()]

    def keep_rows(item: Heading | NewRows) -> None:
        if isinstance(item, Heading):
            tables[item.name] = HeldTable(item)
        else:
            tables[item.name].rows.extend_columns(item.columns)

    def begin(provenance: Provenance) -> Callable[[Update], None]:
        made.append(provenance)
        return updates.append

    recording, species = requested(recording, request)
    warnings = analyse_whole(
        recording.between(*request.span_s),
        species,
        request.method,
        live=request.live,
        keep_rows=keep_rows,
        begin=begin,
        progress=progress,
    )
    return HeldAnalysis(made[0], Outcome.of(made[0], updates), tables, warnings)
