"""A whole analysis of a recording: every channel's measures, and the aortic estimate."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

from workstation.analysis.aorta.lines import estimated_from, why_no_line
from workstation.analysis.measures.kinship import Kinship
from workstation.batch.offline.feeding import FileFeeder
from workstation.batch.offline.run import NoEstimate, Run
from workstation.hosting.measuring import Measuring
from workstation.model.channel import BLIND_SITES, Channel
from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.model.results.analysis import Method, Provenance, Update, without_estimate
from workstation.model.results.outputs import Heading, NewRows, as_warnings
from workstation.model.rigs.cuff import COMMAND_SITE, CUFF_SITES
from workstation.model.species import Species
from workstation.runtime.worker import Failure
from workstation.storage.retimed import to_one_end

_MEASURING_SHARE = 0.2
_LATEST_ROW_S = 70.0  # behind what has been fed


@dataclass
class _Findings:
    """What the measures made of a recording, as far as users or the estimator must know."""

    warnings: list[str] = field(default_factory=list)
    reasons: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    strangers: str = ""

    def has_valid_rows(self, channels: list[Channel]) -> bool:
        return any(self.reasons[channel.name][""] for channel in channels)


def analyse_whole(
    recording: Recording,
    species: Species,
    method: Method,
    *,
    live: bool,
    keep_rows: Callable[[Heading | NewRows], None],
    begin: Callable[[Provenance], Callable[[Update], None]],
    progress: Progress,
) -> list[str]:
    """Analyse it, and return warnings. `begin` is called once, and returns what keeps updates.

    With the default estimator, lines that give no estimate are only a warning, as long as some
    channel with a site was measured.
    """
    recording = to_one_end(recording)
    sited = [c for c in recording.channels if c.site and c.site not in (*CUFF_SITES, COMMAND_SITE)]
    has_lines = any(c.site in (*BLIND_SITES, "aortic") for c in recording.channels)
    is_default = method.estimator == Method().estimator
    with Run(recording, species, method, live=live) as run:  # it works while the measures do
        found = _measure(
            recording, species, live, keep_rows, lambda x: progress(_MEASURING_SHARE * x)
        )
        is_optional = is_default and found.has_valid_rows(sited)
        unfit = why_no_line(recording.channels, species) if is_optional else ""
        if found.strangers or unfit or (is_default and not has_lines):
            begin(without_estimate(species, recording.start_s, live=live))
            return [*filter(None, [found.strangers, unfit if has_lines else ""]), *found.warnings]
        keep = begin(run.provenance)
        try:
            for update in run.updates(
                lambda x: progress(_MEASURING_SHARE + (1 - _MEASURING_SHARE) * x)
            ):
                keep(update)
        except NoEstimate as error:
            if not is_optional:
                raise
            found.warnings.insert(0, f"There is no aortic estimate. {error}")
    return found.warnings


def _measure(
    recording: Recording,
    species: Species,
    live: bool,
    keep: Callable[[Heading | NewRows], None],
    progress: Progress,
) -> _Findings:
    found, kinship = _Findings(), Kinship(estimated_from(recording.channels))
    remarks: dict[str, str] = {}

    def report(time_s: float) -> None:
        progress(max(time_s - recording.start_s, 0) / recording.duration_s)

    with closing(Measuring(recording.channels, species, live=live, is_awaited=False)) as measuring:
        for item in FileFeeder(measuring, recording, report).results():
            if isinstance(item, Failure):
                found.warnings.append(item.text)
                continue
            keep(item)
            if isinstance(item, NewRows):
                found.reasons[item.name].update(item.columns.get("reason", ()))
                remarks[item.name] = item.warning
                kinship.add(item)
                kinship.judge_until(measuring.done_until_s - _LATEST_ROW_S)
    kinship.judge_until(math.inf, last=True)
    found.strangers, found.warnings = kinship.verdict, [*found.warnings, *as_warnings(remarks)]
    for name, reasons in found.reasons.items():
        if reasons and not reasons[""]:
            found.warnings.append(
                f"{name} has no valid measurement: {reasons.most_common(1)[0][0]}."
            )
    return found
