"""Analyses a recording anew, where its live analysis fell behind or died."""

from collections.abc import Callable
from pathlib import Path

import h5py

from workstation.batch.analyze import add_analysis
from workstation.batch.request import Request
from workstation.hosting.analysis_process import is_built_in
from workstation.hosting.fed_process import HUNG
from workstation.model.annotations.kinds import ESTIMATOR_FAILURE, of_kind
from workstation.model.annotations.notes import Annotations
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.results.analysis import MEASURED, Method
from workstation.sessions.editing.saving import rewritten
from workstation.sessions.opened import OpenSession
from workstation.sessions.review import Review


def complete(path: Path, progress: Progress) -> list[str]:
    """Add a whole analysis to a session, and return the doubts that it then has."""
    with Review(path) as review:
        review.session.claim()
        work = completion_of(review)
        review.take_over(work(progress))
        return review.doubts()


def completion_of(review: Review) -> Callable[[Progress], Path]:
    """Prepare the slow part, which writes a scratch file for `take_over`, on any thread.

    It uses the live method. Where that fails again, it uses the automatic one and says so.
    """
    notes = review.notes.copy()
    method = _live_method(review)
    failures = of_kind(notes.events, ESTIMATOR_FAILURE)["text"].tolist()

    def work(progress: Progress) -> Path:
        remarks = []
        if method != Method():
            try:
                if not is_built_in(method) and (hangs := [x for x in failures if HUNG in x]):
                    raise WorkstationError(hangs[0])
                return _analysed(review.session, notes, method, [], progress)
            except WorkstationError as error:
                progress(0.0)  # it raises again if that was a cancellation
                remarks = [f"This analysis is by the automatic method. {error}"]
        return _analysed(review.session, notes, Method(), remarks, progress)

    return work


def _live_method(review: Review) -> Method:
    analysis = review.analysis
    if not (analysis and analysis.has_trace):
        return Method()
    made = analysis.provenance
    return Method(
        estimator=Method().estimator if made.estimator == MEASURED else made.estimator,
        stroke_volume=made.stroke_volume_estimator,
        settings={**made.parameters, **made.stroke_volume_parameters},
    )


def _analysed(
    session: OpenSession, notes: Annotations, method: Method, remarks: list[str], progress: Progress
) -> Path:
    def add(file: h5py.File) -> None:
        add_analysis(file, Request(method=method), progress, remarks=remarks)

    return rewritten(session, notes, progress, add)
