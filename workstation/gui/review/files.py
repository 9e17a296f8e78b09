"""The review's slow work: saving, analysing, exporting and comparing."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from workstation.batch.analyze import add_analysis
from workstation.batch.request import Request
from workstation.batch.validate import stored_pairs
from workstation.gui.review.export_form import ExportForm
from workstation.gui.review.figures import save_figure
from workstation.gui.review.forms import AnalyseForm
from workstation.gui.review.report import save_report
from workstation.gui.widgets.background import in_background
from workstation.hosting.catalog import read_catalog
from workstation.model.progress import Progress
from workstation.model.recording import WHOLE
from workstation.sessions.export import SUFFIXES, Choice, export
from workstation.sessions.review import Review
from workstation.sessions.saving import rewritten

if TYPE_CHECKING:
    from workstation.gui.review.window import ReviewWindow

_COMPARED_S, _EXAMPLE_S = 3600.0, 20.0


class Files:
    """A job gets its own copy of the annotations and its own reader, so editing can go on."""

    def __init__(self, window: "ReviewWindow") -> None:
        self._window, self._view = window, window.view.viewport

    def save(
        self, request: Request | None = None, then: Callable[[], object] = lambda: None
    ) -> None:
        window, review = self._window, self._window.review
        review.claim()
        notes, shown = review.notes.copy(), review.current

        def take_over(scratch: Path) -> None:
            try:
                review.take_over(scratch)
                review.show(review.current if request else shown)
            finally:
                window.refresh()
            window.banners.say("job", f"Saved {review.path}", "notice")
            then()

        def work(progress: Progress) -> Path:
            add = partial(add_analysis, request=request, progress=progress) if request else None
            return rewritten(review.path, notes, progress, add)

        window.jobs.run("Analysing" if request else "Saving", work, take_over)

    def ask_analysis(self) -> None:
        window = self._window
        form = AnalyseForm(window, window.review, self._view.selection, self.save)
        form.offer(in_background(read_catalog))

    def ask_export(self) -> None:
        ExportForm(self._window, self._window.review.path, self._view.selection, self._export)

    def compare(self) -> None:
        window = self._window
        start_s = max(self._view.focus_s - _COMPARED_S / 2, window.review.timeline.start_s)
        span_s = self._view.selection or (start_s, start_s + _COMPARED_S)
        work = self._with_own_review(lambda review, _: stored_pairs(review, span_s))
        window.jobs.run("Comparing", work, lambda x: window.agreement.show_pairs(x, window.theme))

    def _export(self, path: Path, choice: Choice) -> None:
        window, view = self._window, self._view

        def done(_: object = None) -> None:
            window.banners.say("job", f"Exported {path}", "notice")

        if path.suffix.lower() in SUFFIXES:
            work = self._with_own_review(
                lambda x, told: export(x, path, choice, force=True, progress=told)
            )
            window.jobs.run("Exporting", work, done)
            return
        start_s, stop_s = (view.start_s, view.end_s) if choice.span_s == WHOLE else choice.span_s
        if path.suffix.lower() == ".pdf":
            save_report(path, window.review, choice, (start_s, min(stop_s, start_s + _EXAMPLE_S)))
        else:
            save_figure(path, window.review.timeline, (start_s, stop_s))
        done()

    def _with_own_review(
        self, work: Callable[[Review, Progress], object]
    ) -> Callable[[Progress], object]:
        review = self._window.review
        notes, shown = review.notes.copy(), review.current

        def run(progress: Progress) -> object:
            with Review(review.path, notes) as own:
                own.show(shown)
                return work(own, progress)

        return run
