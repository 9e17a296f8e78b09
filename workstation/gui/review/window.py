"""The window for a finished session. It draws only when something has changed."""

from collections.abc import Callable
from functools import partial
from itertools import accumulate

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QMainWindow, QWidget

from workstation.gui.chart.arrangement import table_of_lane
from workstation.gui.chart.view import View
from workstation.gui.forms.choice_form import ChoiceForm
from workstation.gui.forms.event_form import EventForm
from workstation.gui.panels.event_list import EventList
from workstation.gui.panels.opener import Opener, OpenFile
from workstation.gui.panels.selection import SelectionPages, span_text
from workstation.gui.preferences import Preferences
from workstation.gui.review.beats_page import BeatsPage
from workstation.gui.review.cycle_commands import CycleCommands
from workstation.gui.review.files import COMPLETING, Files
from workstation.gui.review.inspector import AgreementPage, Inspector
from workstation.gui.review.marker import Marker
from workstation.gui.review.menus import ReviewMenus
from workstation.gui.review.navigator import Navigator
from workstation.gui.review.side import AnalysisList, Overview
from workstation.gui.review.tables_page import TablesPage
from workstation.gui.widgets.banners import Action, Banners, do_nothing
from workstation.gui.widgets.job_bar import JobBar
from workstation.gui.widgets.plain import OneLine, button, column, label, literal, row, set_role
from workstation.gui.widgets.theme import THEMES, Theme, apply_theme
from workstation.gui.widgets.typing import is_typing
from workstation.live.readout import Readout, just_before, readouts_at, readouts_over
from workstation.model.annotations.kinds import of_kind
from workstation.model.clock import clock_text
from workstation.model.edited.beats_output import question_text
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, subject_text
from workstation.model.results.volume import OUTPUT_EVENT
from workstation.sessions.review import Review
from workstation.sessions.timeline import Timeline

_LOOK_MS = 20
_TABLE_SHARE = 0.42
_MOST_LETTERS = 200
"""A banner with more would hang over the chart."""


def _as_banner(doubts: list[str]) -> str:
    """Give the first doubt, and as many more as fit."""
    totals = accumulate(map(len, doubts))
    count = max(sum(total <= _MOST_LETTERS for total in totals), 1)
    rest = [f"The Tables tab has {len(doubts) - count} more."] if len(doubts) > count else []
    return " ".join([*doubts[:count], *rest])


class ReviewWindow(QMainWindow):
    def __init__(self, review: Review, preferences: Preferences, open_file: OpenFile) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.review, self.preferences = review, preferences
        self.view, self.banners = (
            (view := View("", review.session.layout, is_live=False)),
            Banners(),
        )
        self.jobs = JobBar(partial(self.banners.say, "job"))
        self.navigator = Navigator(review, view.viewport, self.banners)
        self.marker = marks = Marker(self, review, view.viewport, self.banners)
        self.selection = SelectionPages(
            view, marks.add_row, marks.calibrate_by_selection, self.attempt
        )
        self.tables = TablesPage(lambda: self.review)
        self.files = Files(self, marks.editor, view, self.jobs, self.banners, self.tables.period_s)
        self.files.saved.connect(self.refresh)
        self.files.compared.connect(lambda pairs: self.agreement.show_pairs(pairs, self.theme))
        view.event_chosen.connect(marks.edit_event)
        view.rearranged.connect(lambda: review.session.keep_layout(view.chart_layout))
        self.overview = Overview(
            EventList(self.navigator.go_to, marks.edit_event), self.choose_numbers
        )
        self.beats, self.analyses = (
            BeatsPage(review, self.navigator.go_to),
            AnalysisList(self._show_analysis),
        )
        self.inspector = Inspector(self.analyses, partial(self.attempt, self._delete_analysis))
        view.editing = cycles = CycleCommands(
            marks.editor, view.viewport, self.banners, self.attempt, marks.exclude
        )
        self.agreement: AgreementPage = AgreementPage(partial(self.attempt, self.files.compare))
        self.subject = button("", marks.edit_subject, tip="The animal's ID and weight (Ctrl+I)")
        self.play, self._state = button("Play", self.navigator.toggle_playing), OneLine()
        self._content: object = None
        self._place: object = None
        self._pooled: tuple[object, dict[str, Readout]] = None, {}
        self._may_close = False
        self._advice = ""
        self._lane = ""
        self._wants_completion = False
        self._saved_for, self._inspected_s = -1, 0.0
        self._lay_out()
        menus = ReviewMenus(self, preferences, self.attempt)
        menus.add_file(Opener(self, self.banners, preferences, open_file), self.files)
        menus.add_edit(marks, cycles)
        menus.add_rest(view, self.selection, self.navigator, self.choose_numbers)
        apply_theme(self.theme)
        self.resize(self.screen().availableSize() * 0.92)
        self._begin()
        self.attempt(self.refresh)
        self._timer = QTimer(self, interval=_LOOK_MS)
        self._timer.timeout.connect(lambda: self.attempt(self.tick))
        self._timer.start()

    @property
    def theme(self) -> Theme:
        return THEMES[self.preferences.theme]

    @property
    def timeline(self) -> Timeline:
        """What the chart and the numbers show."""
        return self.files.glimpse or self.review.timeline

    def attempt(self, act: Callable[[], object]) -> None:
        try:
            act()
        except WorkstationError as error:
            self.banners.say("edit", str(error))

    def tick(self) -> None:
        review = self.review
        self.navigator.play_on()
        self.play.setText("Pause" if self.navigator.is_playing else "Play")
        if self._wants_completion and not self.jobs.is_busy:
            self._wants_completion = False
            self.files.complete()
        if self._state_of_content() != self._content:
            self.refresh()
        if (
            review.session.has_unsaved_corrections
            and not self.jobs.is_busy
            and self._saved_for != len(review.notes.audit)
        ):
            self._saved_for = len(review.notes.audit)
            self.files.save()
        if (place := self.view.state) != self._place:
            self._place = place
            self._draw()

    def refresh(self) -> None:
        """Show everything anew, after an edit or a change of analysis or theme."""
        review = self.review
        self._content = self._state_of_content()
        self._place = None
        self.view.draw(self.timeline, self.theme, review.timeline.end_s)
        self.view.draw_trends()
        self.analyses.show_analyses(review)
        self.overview.events.show_events(review.timeline, self.theme)
        self.beats.refresh()
        self.tables.refresh()
        self.agreement.show_pairs({}, self.theme)
        self._inspect()
        self.subject.setText(literal(subject_text(review.notes.subject)))
        state = "saved" if review.session.is_saved else "not saved yet"
        self._state.setText(
            " · ".join(filter(None, [review.timeline.started[:16].replace("T", " "), state]))
        )
        unsaved = "" if review.session.is_saved else " *"
        self.setWindowTitle(f"Review: {review.path.name}{unsaved} - Aortic Workstation")
        self._advise()

    def complete(self) -> None:
        """Complete the live analysis, as soon as no other job is running."""
        self._wants_completion = True

    def choose_numbers(self) -> None:
        ChoiceForm(self, self.review.timeline, self.view.chart_layout, self.view.arrangement.touch)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Typing begins a comment at the cursor. Keys that come before its form is up go there."""
        form = next((x for x in self.findChildren(EventForm) if x.isVisible()), None)
        if form and is_typing(event):
            form.text.insert(event.text())
        elif is_typing(event):
            self.attempt(lambda: self.marker.new_event("note").text.insert(event.text()))
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.overview.setFixedWidth(max(round(0.2 * self.width()), 310))

    def closeEvent(self, event: QCloseEvent) -> None:
        self.view.settle()
        if self.jobs.is_busy:
            self.banners.say(
                "close", "A job is still running. Wait for it, or cancel it.", "notice"
            )
        elif not (self.review.session.is_saved or self._may_close):
            self.banners.say(
                "close",
                "Until they are saved, other programs do not see your edits.",
                "question",
                (
                    "Save and close",
                    partial(self.attempt, partial(self.files.save, None, self.close)),
                ),
                ("Close, and keep them for later", self._close_now),
                ("Stay", do_nothing),
            )
        else:
            for timer in self.findChildren(QTimer):  # none may read the file once it is closed
                timer.stop()
            self.beats.grid.show_table(self.review.timeline, None)
            self.review.close()
            return
        event.ignore()

    def _close_now(self) -> None:
        self._may_close = True
        self.close()

    def _lay_out(self) -> None:
        drawer = self.view.drawer
        pages = (self.beats, self.tables, self.inspector, self.agreement)
        for page, title in zip(pages, ("Beats", "Tables", "Analyses", "Agreement"), strict=True):
            drawer.add(page, title, _TABLE_SHARE)
        drawer.tabs.currentChanged.connect(self._inspect)
        self.view.put_around(self.banners, self.overview)
        actions: dict[str, Callable[[], object]] = {
            "Next flagged": partial(self.navigator.to_flagged, 1),
            "Undo": self.marker.undo,
            "Analyse…": self.files.ask_analysis,
            "Export…": self.files.ask_export,
            "Save": self.files.save,
        }
        buttons = (button(text, partial(self.attempt, act)) for text, act in actions.items())
        self.play.setFixedWidth(64)
        self.jobs.setFixedWidth(250)
        top = row(
            label("REVIEW", "idle"),
            self.subject,
            self._state,
            self.jobs,
            self.play,
            *buttons,
            margin=7,
        )
        top.setStretch(2, 1)
        (band := QFrame()).setLayout(top)
        set_role(band, "review")
        whole = column(band, self.view, spacing=0)
        whole.setStretch(1, 1)
        self.setCentralWidget(central := QWidget())
        central.setLayout(whole)

    def _begin(self) -> None:
        start_s, stop_s = self.review.opening_span()
        self.view.viewport.span_s, self.view.viewport.held_end_s = stop_s - start_s, stop_s
        if self.review.session.warnings:
            self.banners.say(
                "damage", " ".join(self.review.session.warnings), "question", ("OK", do_nothing)
            )
        elif not self.review.session.is_saved:
            self.banners.say(
                "job", "This session has edits that were not saved. They are all here.", "offer"
            )

    def _state_of_content(self) -> object:
        is_completing = self.jobs.title == COMPLETING
        return self.timeline, len(self.review.notes.audit), self.theme, is_completing

    def _advise(self) -> None:
        """Tell the session's doubts once, and offer the analysis that may lift them."""
        review = self.review
        analyse: Action = "Analyse…", self.files.ask_analysis
        actions = [analyse]
        if self.files.glimpse:
            text = "This is a first look at the stretch on screen. The whole is being analysed."
            actions = []
        elif self.jobs.title == COMPLETING:
            text = "The live analysis is incomplete. It is being completed, and you can work on."
            actions = []
        elif not review.analysis:
            text = "There is no analysis yet."
        else:
            doubts = [x for x in review.doubts() if x not in review.session.warnings]
            text = _as_banner(doubts)
            if output := self._questioned_output(doubts):
                actions = [("Correct it…", partial(self.marker.edit_event, output))]
            if not text and (names := ", ".join(review.unmeasured())):
                text = f"Analyse again to measure {names}."
            if review.needs_completing() and not review.analysis.is_stale:
                actions = [("Complete it", self.complete)]
        if text != self._advice:
            self._advice = text
            self.banners.say("analyse", text, "warning" if review.doubts() else "offer", *actions)

    def _questioned_output(self, doubts: list[str]) -> Event | None:
        """Find the typed cardiac output that the first of some doubts is about."""
        timeline = self.review.timeline
        checked = timeline.beats.checked_outputs if timeline.beats else []
        times_s = [x.time_s for x in checked if question_text(x) in doubts[:1]]
        typed = of_kind(timeline.events, OUTPUT_EVENT)
        return next((event for event in typed if event.time_s in times_s), None)

    def _draw(self) -> None:
        timeline, viewport = self.timeline, self.view.viewport
        self.view.draw(timeline, self.theme, timeline.end_s)
        if self.view.trends:
            self.view.trends.refresh()
        if not viewport.is_selecting:
            self._show_numbers()
        if viewport.lane != self._lane:
            self._lane = viewport.lane
            self.beats.turn_to(table_of_lane(viewport.lane))
        if self.beats.isVisible():
            self.beats.grid.follow(viewport.focus_s)
        if viewport.cursors_s and not self.navigator.is_playing:
            self._inspect(only_if_moved=True)

    def _show_numbers(self) -> None:
        """Show the selection's numbers, or else those of the cursor or the screen's middle."""
        timeline, viewport, numbers = self.timeline, self.view.viewport, self.overview.numbers
        if span_s := viewport.selection:
            if self._pooled[0] != (basis := (span_s, self._content)):
                self._pooled = basis, readouts_over(timeline, span_s)
            now, moment = self._pooled[1], f"MEAN OF {span_text(timeline, span_s)}"
        else:
            now, span_s = readouts_at(timeline, viewport.focus_s), just_before(viewport.focus_s)
            where = "THE CURSOR" if viewport.focus_s in viewport.cursors_s else "MID-SCREEN"
            moment = f"AT {where}, {clock_text(viewport.focus_s)}"
        numbers.moment.setText(moment)
        numbers.show_readouts(timeline, self.view.chart_layout, now, self.theme)
        if self.view.chart:
            self.view.chart.show_readings(span_s, now, {})

    def _inspect(self, *_: object, only_if_moved: bool = False) -> None:
        focus_s = self.view.viewport.focus_s
        if self.inspector.isVisible() and not (only_if_moved and focus_s == self._inspected_s):
            self.inspector.show_analysis(self.review.analysis, focus_s, self.theme)
        self._inspected_s = focus_s
        self._place = self._place if only_if_moved else None

    def _show_analysis(self, key: str, overlaid: tuple[str, ...]) -> None:
        """Use an analysis. In a session that cannot be edited, it is still shown."""
        self.attempt(partial(self.marker.editor.use_analysis, key))
        self.review.show(key, overlaid)
        QTimer.singleShot(0, self, self.refresh)

    def _delete_analysis(self) -> None:
        self.review.analysed()
        self.marker.editor.delete_analysis(self.review.current)
        text = "Deleted that analysis. Until you save, Ctrl+Z undoes it."
        self.banners.say("edit", text, "notice")
