"""The window for a finished session. It draws only when something has changed."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMainWindow, QSizePolicy, QSplitter, QTabWidget, QWidget

from workstation.gui.chart.view import View
from workstation.gui.panels.choice_form import ChoiceForm
from workstation.gui.panels.opener import Opener, OpenFile
from workstation.gui.preferences import Preferences
from workstation.gui.review.files import Files
from workstation.gui.review.grids import BeatsPage
from workstation.gui.review.inspector import AgreementPage, Inspector
from workstation.gui.review.marker import Marker
from workstation.gui.review.menus import add_menus
from workstation.gui.review.navigator import Navigator
from workstation.gui.review.side import Overview, cursor_text
from workstation.gui.review.tables_page import TablesPage
from workstation.gui.widgets.banners import Banners
from workstation.gui.widgets.job_bar import JobBar
from workstation.gui.widgets.plain import STRETCH, button, column, label, row
from workstation.gui.widgets.theme import THEMES, Theme, apply_theme
from workstation.live.readout import readouts_at
from workstation.model.chart_layout import ChartLayout
from workstation.model.errors import WorkstationError
from workstation.sessions.review import Review

_LOOK_MS = 20


class ReviewWindow(QMainWindow):
    def __init__(self, review: Review, preferences: Preferences, open_file: OpenFile) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.review, self.preferences = review, preferences
        self.view, self.banners = View("", ChartLayout()), Banners()
        self.view.viewport.has_cursors = True
        self.jobs = JobBar(partial(self.banners.say, "job"))
        self.navigator = Navigator(review, self.view.viewport, self.banners)
        self.marker = Marker(self, review, self.view.viewport, self.banners)
        self.tables = TablesPage(lambda: self.review)
        self.files = Files(
            self, self.marker.editor, self.view, self.jobs, self.banners, self.tables.period_s
        )
        self.files.saved.connect(self.refresh)
        self.files.compared.connect(lambda pairs: self.agreement.show_pairs(pairs, self.theme))
        self.overview = Overview(
            self.navigator.go_to, self.marker.edit_event, self._show_analysis, self.choose_numbers
        )
        self.beats = BeatsPage(review, self.navigator.go_to)
        self.inspector = Inspector()
        self.agreement: AgreementPage = AgreementPage(partial(self.attempt, self.files.compare))
        self.tabs, self.readings, self._state = QTabWidget(), label(), label(role="muted")
        self.play = button("Play", self.navigator.toggle_playing)
        self._content: object = None
        self._place: object = None
        self._may_close = False
        self._saved_for, self._inspected_s = -1, 0.0
        self._lay_out()
        opener = Opener(self, self.banners, preferences, open_file)
        add_menus(self, opener, self.files, self.marker, self.navigator, preferences, self.attempt)
        apply_theme(self.theme)
        self._begin()
        self.attempt(self.refresh)
        self._timer = QTimer(self, interval=_LOOK_MS)
        self._timer.timeout.connect(lambda: self.attempt(self.tick))
        self._timer.start()

    @property
    def theme(self) -> Theme:
        return THEMES[self.preferences.theme]

    def attempt(self, act: Callable[[], object]) -> None:
        try:
            act()
        except WorkstationError as error:
            self.banners.say("edit", str(error))

    def tick(self) -> None:
        review, viewport = self.review, self.view.viewport
        self.navigator.play_on()
        self.play.setText("Pause" if self.navigator.is_playing else "Play")
        if (review.timeline, len(review.notes.audit), self.theme) != self._content:
            self.refresh()
        if (
            review.has_unsaved_corrections
            and not self.jobs.is_busy
            and self._saved_for != len(review.notes.audit)
        ):
            self._saved_for = len(review.notes.audit)
            self.files.save()
        place = viewport.start_s, viewport.span_s, [*viewport.cursors_s], self.view.size()
        if place != self._place:
            self._place = place
            self._draw()

    def refresh(self) -> None:
        """Show everything anew, after an edit or a change of analysis or theme."""
        review, beats = self.review, self.review.beats
        self._content, self._place = (
            (review.timeline, len(review.notes.audit), self.theme),
            None,
        )
        self.view.draw(review.timeline, self.theme, review.timeline.end_s)
        self.view.draw_trends()
        self.overview.show_analyses(review)
        self.beats.refresh()
        self.tables.refresh()
        self.agreement.show_pairs({}, self.theme)
        self._inspect()
        self._state.setText(
            "Saved" if review.is_saved else "Edits are kept beside the file until you save"
        )
        self.setWindowTitle(
            f"{review.path.name}{' *' * (not review.is_saved)} - Aortic Workstation"
        )
        text = ""
        if beats is None:
            text = "There is no analysis yet."
        elif beats.is_stale:
            text = "This analysis is out of date: its lines have been corrected."
        elif names := review.unmeasured():
            text = f"Analyse again to measure {', '.join(names)}."
        self.banners.say("analyse", text, "offer", ("Analyse…", self.files.ask_analysis))

    def choose_numbers(self) -> None:
        ChoiceForm(self, self.review.timeline, self.view.chart_layout, self.refresh)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.jobs.is_busy:
            self.banners.say(
                "close", "A job is still running. Wait for it, or cancel it.", "notice"
            )
        elif not (self.review.is_saved or self._may_close):
            save = (
                "Save and close",
                partial(self.attempt, partial(self.files.save, None, self.close)),
            )
            text = "Until they are saved, other programs do not see your edits."
            self.banners.say(
                "close", text, "warning", save, ("Close, and keep them for later", self._close_now)
            )
        else:
            self._timer.stop()
            self.beats.grid.show_table(self.review.timeline, None)
            self.review.close()
            return
        event.ignore()

    def _close_now(self) -> None:
        self._may_close = True
        self.close()

    def _lay_out(self) -> None:
        pages = (self.overview, self.beats, self.tables, self.inspector, self.agreement)
        for page, title in zip(
            pages, ("Overview", "Beats", "Tables", "Inspector", "Agreement"), strict=True
        ):
            self.tabs.addTab(page, title)
        self.tabs.currentChanged.connect(self._inspect)
        self.tabs.setMinimumWidth(380)
        splitter = QSplitter(childrenCollapsible=False)
        splitter.addWidget(self.view)
        splitter.addWidget(self.tabs)
        splitter.setSizes([7000, 3000])
        recording = self.review.recording
        about = (
            recording.subject.get("id", self.review.path.stem),
            recording.subject.get("species"),
            recording.started[:16].replace("T", " "),
        )
        heading = label(" · ".join(str(part) for part in about if part)[:60], "idle")
        actions: dict[str, Callable[[], object]] = {
            "Next flagged": partial(self.navigator.to_flagged, 1),
            "Undo": self.marker.undo,
            "Analyse…": self.files.ask_analysis,
            "Export…": self.files.ask_export,
            "Save": self.files.save,
        }
        buttons = (button(text, partial(self.attempt, act)) for text, act in actions.items())
        self.readings.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        top = row(heading, STRETCH, self._state, self.play, *buttons, margin=8)
        whole = column(
            top, self.banners, self.jobs, splitter, row(self.readings, margin=6), spacing=0
        )
        whole.setStretch(3, 1)
        self.setCentralWidget(central := QWidget())
        central.setLayout(whole)

    def _begin(self) -> None:
        start_s, stop_s = self.review.opening_span()
        self.view.viewport.span_s, self.view.viewport.held_end_s = stop_s - start_s, stop_s
        if not self.review.is_saved:
            self.banners.say(
                "job", "This session has edits that were not saved. They are all here.", "offer"
            )

    def _draw(self) -> None:
        timeline, viewport = self.review.timeline, self.view.viewport
        self.view.draw(timeline, self.theme, timeline.end_s)
        now = readouts_at(timeline, viewport.focus_s)
        if self.view.trends:
            self.view.trends.refresh()
        if self.view.chart:
            self.view.chart.show_readings(viewport.focus_s, now, {})
        self.overview.numbers.show_readouts(timeline, self.view.chart_layout, now, self.theme)
        self.readings.setText(cursor_text(timeline, viewport.cursors_s))
        if self.beats.isVisible():
            self.beats.grid.follow(viewport.focus_s)
        if viewport.cursors_s and not self.navigator.is_playing:
            self._inspect(only_if_moved=True)

    def _inspect(self, *_: object, only_if_moved: bool = False) -> None:
        focus_s = self.view.viewport.focus_s
        if self.inspector.isVisible() and not (only_if_moved and focus_s == self._inspected_s):
            self.inspector.show_analysis(self.review.beats, focus_s, self.theme)
        self._inspected_s = focus_s
        self._place = self._place if only_if_moved else None

    def _show_analysis(self, key: str, overlaid: tuple[str, ...]) -> None:
        self.review.show(key, overlaid)
        QTimer.singleShot(0, self, self.refresh)
