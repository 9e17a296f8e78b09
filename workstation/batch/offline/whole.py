"""A whole analysis of a recording: every channel's measures, and the aortic estimate."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import ExitStack, closing

from workstation.analysis.aorta.lines import estimated_from, why_no_line
from workstation.analysis.measures.kinship import Kinship
from workstation.batch.offline.feeding import WAIT_S, FileFeeder
from workstation.batch.offline.run import NoEstimate, Run
from workstation.hosting.fed_process import ProcessFailure
from workstation.hosting.host import Analyser, Host, measure_groups
from workstation.model.channel import BLIND_SITES
from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.model.results.analysis import Method, Result, without_estimate
from workstation.model.results.heading import NewRows
from workstation.model.rigs.cuff import COMMAND_SITE, CUFF_SITES
from workstation.model.species import Species
from workstation.storage.retimed import to_one_end

_MEASURING_SHARE = 0.2
_LATEST_ROW_S = 70.0  # behind what has been fed


def analyse_whole(
    recording: Recording,
    species: Species,
    method: Method,
    *,
    live: bool,
    keep: Callable[[Result], None],
    progress: Progress,
) -> list[str]:
    """Analyse it, and return the warnings that are no single output's. `keep` gets one provenance.

    With the default estimator, lines that give no estimate are only a warning, as long as some
    channel with a site was measured.
    """
    recording = to_one_end(recording)
    host = Host(species, live=live, is_awaited=False)
    with ExitStack() as stack:
        run = stack.enter_context(Run(recording, species, method, live=live))  # it begins at once
        analysers = [
            stack.enter_context(closing(host.start_measures(recording.channels, group)))
            for group in measure_groups()
        ]
        whole = _Whole(recording, host, keep, progress)
        waiting = [x for x in analysers if not whole.measure(x, unless_it_has_needs=True)]
        whole.estimate(run, species, method, live=live)
        for analyser in waiting:
            whole.measure(analyser, unless_it_has_needs=False)
    return whole.warnings()


class _Whole:
    """Runs the analysers one after another, and notes what users or the estimator must know."""

    def __init__(
        self, recording: Recording, host: Host, keep: Callable[[Result], None], progress: Progress
    ) -> None:
        self._recording = recording
        self._host = host
        self._keep = keep
        self._progress = progress
        self._share = 0.0
        self._kinship = Kinship(estimated_from(recording.channels))
        self._reasons: dict[str, Counter[str]] = defaultdict(Counter)
        self._of_estimate: list[str] = []
        self._failures: list[str] = []

    def measure(self, analyser: Analyser, *, unless_it_has_needs: bool) -> bool:
        """Run some measures to the end. False if they must wait for outputs that are to come."""
        try:
            while not analyser.is_ready:
                self._take(analyser, analyser.collect(WAIT_S))
            if unless_it_has_needs and analyser.needs - {*analyser.names.values()}:
                return False
            for result in FileFeeder(analyser, self._recording, self._report).results():
                self._take(analyser, [result])
        except ProcessFailure as error:
            self._failures.append(str(error))
        analyser.close()
        return True

    def estimate(self, run: Run, species: Species, method: Method, *, live: bool) -> None:
        channels = self._recording.channels
        self._kinship.judge_until(math.inf, last=True)
        has_lines = any(x.site in (*BLIND_SITES, "aortic") for x in channels)
        is_default = method.estimator == Method().estimator
        sited = (x for x in channels if x.site and x.site not in (*CUFF_SITES, COMMAND_SITE))
        is_optional = is_default and any(self._reasons[x.name][""] for x in sited)
        unfit = why_no_line(channels, species) if is_optional else ""
        if self._kinship.verdict or unfit or (is_default and not has_lines):
            self._keep(without_estimate(species, self._recording.start_s, live=live))
            self._of_estimate += filter(None, [self._kinship.verdict, unfit if has_lines else ""])
            return
        self._pass_on(run.provenance)
        try:
            for update in run.updates(self._report_estimate):
                self._pass_on(update)
        except NoEstimate as error:
            if not is_optional:
                raise
            self._of_estimate.append(f"There is no aortic estimate. {error}")

    def warnings(self) -> list[str]:
        hopeless = [
            f"{name} has no valid measurement: {reasons.most_common(1)[0][0]}."
            for name, reasons in self._reasons.items()
            if reasons and not reasons[""]
        ]
        return [*self._of_estimate, *self._failures, *hopeless]

    def _take(self, analyser: Analyser, results: list[Result]) -> None:
        self._tell(self._share)
        for result in results:
            self._keep(result)
            if isinstance(result, NewRows):
                self._reasons[result.name].update(result.columns.get("reason", ()))
                self._kinship.add(result)
                self._kinship.judge_until(analyser.done_until_s - _LATEST_ROW_S)

    def _pass_on(self, result: Result) -> None:
        self._host.pass_on(result)
        self._keep(result)

    def _report(self, time_s: float) -> None:
        done_s = time_s - self._recording.start_s
        self._tell(max(self._share, _MEASURING_SHARE * done_s / self._recording.duration_s))

    def _report_estimate(self, share: float) -> None:
        self._tell(_MEASURING_SHARE + (1 - _MEASURING_SHARE) * share)

    def _tell(self, share: float) -> None:
        self._share = share
        self._progress(share)
