"""The review's slow work: saving, analysing, exporting and comparing."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from workstation.batch.analyze import add_analysis
from workstation.batch.completing import completion_of
from workstation.batch.offline.in_memory import analyse_in_memory
from workstation.batch.request import Request
from workstation.batch.validate import stored_pairs
from workstation.gui.chart.view import View
from workstation.gui.paper import printing
from workstation.gui.paper.print_form import PrintForm
from workstation.gui.paper.report import print_report
from workstation.gui.paper.saving import example_of, save_drawn
from workstation.gui.review.export_form import ExportForm
from workstation.gui.review.forms import AnalyseForm
from workstation.gui.widgets.background import in_background
from workstation.gui.widgets.banners import Banners, do_nothing
from workstation.gui.widgets.job_bar import JobBar
from workstation.hosting.catalog import read_catalog
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.recording import WHOLE, subject_text
from workstation.sessions.editing.editor import Editor
from workstation.sessions.editing.saving import rewritten
from workstation.sessions.export import SUFFIXES, Choice, export
from workstation.sessions.review import Review
from workstation.sessions.timeline import Timeline
from workstation.storage import held

_LEAST_COMPARED_S, _COMPARED_S = 5.0, 3600.0
COMPLETING = "Completing"
_RETRY_S = 1.0
"""Between tries at a held file. The window goes on meanwhile, and so do any live alarms."""
GLIMPSED_ABOVE_S = 600.0
"""A shorter analysis is over in a second or two."""
_GLIMPSE_REACH_S, _GLIMPSE_MARGIN_S = 60.0, 20.0


class Files(QObject):
    """Runs jobs on a session. Each gets its own reader and annotations, so editing can go on."""

    saved = Signal()
    compared = Signal(object)
    """The pairs of values, as `stored_pairs` gives them."""

    def __init__(
        self,
        parent: QWidget,
        editor: Editor,
        view: View,
        jobs: JobBar,
        banners: Banners,
        period_s: Callable[[], float],
    ) -> None:
        super().__init__(parent)
        self._parent, self._view, self._layout = parent, view.viewport, view.chart_layout
        self._period_s, self._chart = period_s, view
        self._editor, self._review = editor, editor.review
        self._jobs, self._say = jobs, banners.say
        self._glimpse: Timeline | None = None

    @property
    def glimpse(self) -> Timeline | None:
        """While a long analysis runs, its first results: those of the stretch on screen."""
        self._glimpse = self._glimpse if self._jobs.is_busy else None
        return self._glimpse

    def save(self, request: Request | None = None, then: Callable[[], object] = do_nothing) -> None:
        """Save the edits, with a new analysis if there is a `request`."""
        session = self._review.session
        notes = session.notes.copy()
        if not request:
            self._rewrite("Saving", partial(rewritten, session, notes), then)
            return
        look_first = self._glimpse_for(request)

        def work(progress: Progress) -> Path:
            if look_first:
                with suppress(WorkstationError):  # whatever matters, the whole will say
                    look_first(lambda _: progress(0))
            return rewritten(session, notes, progress, lambda x: add_analysis(x, request, progress))

        self._rewrite("Analysing", work, then)

    def complete(self) -> None:
        """Analyse the whole session, where its live analysis fell behind or died."""
        self._rewrite(COMPLETING, completion_of(self._review), do_nothing)

    def _rewrite(
        self, title: str, work: Callable[[Progress], Path], then: Callable[[], object]
    ) -> None:
        """Have `work` write the session anew, and then swap that in."""
        review = self._review
        review.session.claim()
        self._chart.settle()

        def take_over(scratch: Path, waited_s: float = 0.0) -> None:
            try:
                is_done = review.take_over(scratch, is_patient=waited_s >= held.PATIENCE_S)
            finally:
                self.saved.emit()
            if is_done:
                self._say("job", f"Saved {review.path}", "notice")
                then()
                return
            self._say("job", held.waiting_text(review.path))
            again = partial(take_over, waited_s=waited_s + _RETRY_S)
            self._jobs.run("Waiting", lambda _: time.sleep(_RETRY_S), lambda _: again(scratch))

        self._jobs.run(title, work, take_over)

    def ask_analysis(self) -> None:
        form = AnalyseForm(self._parent, self._editor, self._view.selection, self.save)
        form.offer(in_background(read_catalog))

    def ask_export(self) -> None:
        ExportForm(self._parent, self._review, self._view.selection, self._period_s(), self._export)

    def print_chart(self) -> None:
        printing.print_chart(self._chart, subject_text(self._review.notes.subject))

    def print_report(self) -> None:
        choice = Choice(period_s=self._period_s())
        example_s = example_of((self._view.start_s, self._view.end_s))
        PrintForm(
            self._parent, lambda x: print_report(x, self._review, choice, example_s, self._layout)
        )

    def compare(self) -> None:
        start_s = max(self._view.focus_s - _COMPARED_S / 2, self._review.timeline.start_s)
        span_s = self._view.selection or (start_s, start_s + _COMPARED_S)
        if span_s[1] - span_s[0] < _LEAST_COMPARED_S:
            raise WorkstationError(
                f"Select {_LEAST_COMPARED_S:g} s or more, or press Esc for none."
            )
        work = self._with_own_review(lambda review, _: stored_pairs(review, span_s))
        self._jobs.run("Comparing", work, self.compared.emit)

    def _glimpse_for(self, request: Request) -> Callable[[Progress], object] | None:
        timeline, (first_s, last_s) = self._review.timeline, request.span_s
        first_s, last_s = max(first_s, timeline.start_s), min(last_s, timeline.end_s)
        middle_s = (self._view.start_s + self._view.end_s) / 2
        reach_s = min(self._view.span_s / 2, _GLIMPSE_REACH_S) + _GLIMPSE_MARGIN_S
        span_s = max(middle_s - reach_s, first_s), min(middle_s + reach_s, last_s)

        def look(own: Review, progress: Progress) -> None:
            near = replace(request, span_s=span_s)
            part = analyse_in_memory(own.session.whole_recording, near, progress, own.notes)
            self._glimpse = part.laid_over(timeline)

        return self._with_own_review(look) if last_s - first_s > GLIMPSED_ABOVE_S else None

    def _export(self, path: Path, choice: Choice) -> None:
        review, view = self._review, self._view
        self._chart.settle()

        def done(warnings: list[str]) -> None:
            text = ". ".join([f"Exported {path}", *warnings])
            self._say("job", text, "warning" if warnings else "notice")

        start_s, stop_s = (view.start_s, view.end_s) if choice.span_s == WHOLE else choice.span_s
        if path.suffix.lower() in SUFFIXES:
            work = self._with_own_review(
                lambda x, told: export(x, path, choice, force=True, progress=told)
            )
            self._jobs.run("Exporting", work, done)
        else:
            done(save_drawn(review, path, choice, (start_s, stop_s), self._layout, force=True))

    def _with_own_review(
        self, work: Callable[[Review, Progress], object]
    ) -> Callable[[Progress], object]:
        review = self._review
        notes, shown = review.notes.copy(), review.current

        def run(progress: Progress) -> object:
            with Review(review.path, notes) as own:
                review.session.require_unchanged()
                own.show(shown)
                return work(own, progress)

        return run
