"""Runs an estimator over a stored recording."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Self

import numpy as np

from workstation.analysis.aorta.models import LEARNING
from workstation.batch.offline.parts import Parts
from workstation.hosting.analysis_process import AnalysisProcess, is_built_in, start_analysis
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.recording import Recording, weight_kg_of
from workstation.model.results.analysis import Method, Provenance, Update
from workstation.model.species import Species
from workstation.storage.retimed import to_one_end

SHORTEST_S = 4.0


class NoEstimate(WorkstationError):
    """The estimator ran to the end, and made nothing of the signal."""


class Run:
    """One offline run of an estimator, which begins at once, in processes. Use it in a `with`."""

    def __init__(
        self, recording: Recording, species: Species, method: Method, *, live: bool
    ) -> None:
        _require_long_enough(recording)

        def start(part: Recording, start_s: float, idle: AnalysisProcess | None) -> AnalysisProcess:
            return start_analysis(
                part.channels,
                species,
                method,
                live=live,
                is_awaited=False,
                weight_kg=weight_kg_of(recording.subject, species),
                start_s=start_s,
                idle=idle,
            )

        # A lab's own plugin may remember all that it has seen, so it is shown all, in order.
        self._parts = Parts(to_one_end(recording), start, may_cut=is_built_in(method))

    @property
    def provenance(self) -> Provenance:
        """Waits for the plugins to load, and raises if they cannot run."""
        return self._parts.provenance.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.close()

    def updates(self, progress: Progress, *, may_be_empty: bool = False) -> Iterator[Update]:
        """Yield the results. At the end it raises, with the cause, if there was no estimate."""
        has_estimate = may_be_empty
        flaws_s: Counter[str] = Counter()
        refusal = ""
        for update in self._parts.updates(progress):
            has_estimate = has_estimate or bool(np.isfinite(update.trace).any())
            for fault in update.faults:
                flaws_s[f"{fault.channel}: {fault.reason}"] += math.ceil(fault.duration_s)
            refusal = refusal if update.no_estimate in ("", LEARNING) else update.no_estimate
            yield update
        if not has_estimate:
            cause = [flaw for flaw, _ in flaws_s.most_common(3)] or [refusal]
            raise NoEstimate(
                "No part of the signal could be analysed "
                f"({'; '.join(cause) or f'no regular pulse for a {self.provenance.species}'})."
            )


def _require_long_enough(recording: Recording) -> None:
    if recording.duration_s < SHORTEST_S - 0.05:
        raise WorkstationError(
            f"The signal is too short: it lasts {recording.duration_s:.1f} s, and an analysis "
            f"needs {SHORTEST_S:g} s."
        )
