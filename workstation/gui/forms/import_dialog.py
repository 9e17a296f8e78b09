"""Shows what another system's file holds, and imports it with the sites that the user confirms."""

import html
import re
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtWidgets import QComboBox, QGridLayout, QLineEdit, QScrollArea, QWidget

from workstation.batch.importing import store_as
from workstation.formats.read.readers import parts_of
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.background import in_background, when_done
from workstation.gui.widgets.dialog import Button, Form, typed_number
from workstation.gui.widgets.fields import SiteBox
from workstation.gui.widgets.job_bar import JobBar
from workstation.gui.widgets.plain import STRETCH, button, label, row
from workstation.gui.widgets.theme import THEMES
from workstation.model.channel import SITES
from workstation.model.clock import clock_text
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.model.rigs.site_names import suggested_site
from workstation.model.species import SPECIES
from workstation.sessions.opening import open_recording
from workstation.sessions.timeline import Series
from workstation.sessions.writing.places import new_session_path

_PREVIEW_S = 10.0


def _in_our_words(text: str) -> str:
    """Turn advice about flags into advice about this dialog's boxes."""
    text = re.sub("with --(rate|sheet|variable)", "below", text).replace(", for --sheet,", "")
    return text.replace("--rate", "the rate below")


class ImportDialog(Form):
    def __init__(
        self,
        parent: QWidget | None,
        path: Path,
        preferences: Preferences,
        done: Callable[[Path], object],
        rate_hz: float | None = None,
        part: str = "",
    ) -> None:
        super().__init__(parent, f"Import {path.name}", 900, "Import")
        self._path, self._preferences, self._done = path, preferences, done
        self._theme, self._open = THEMES[preferences.theme], ExitStack()
        self._recording: Recording | None = None
        self.about, self._list = label(wrap=True), QScrollArea(widgetResizable=True)
        self.sites: list[SiteBox] = []
        self.preview = pg.PlotWidget(background=self._theme.chart, enableMenu=False)
        self.preview.setLabel("bottom", "Time (s)")
        self.preview.setMinimumSize(420, 300)
        self.species = QComboBox(placeholderText="Choose")
        self.species.addItems(list(SPECIES))
        self.species.setCurrentIndex(-1)
        self.rate = QLineEdit(f"{rate_hz:g}" if rate_hz else "", placeholderText="from the file")
        self.jobs = JobBar(self._complain)
        again = button("Read again", self._read)
        self.part, self._part_title = QComboBox(), label("Sheet or variable")
        self.part.addItem(part or "The longest", part)
        self.part.activated.connect(lambda _: self._read())
        self.part.hide()
        self._part_title.hide()
        when_done(self, in_background(partial(parts_of, path)), self._offer_parts)
        settings = row(
            label("Species"),
            self.species,
            STRETCH,
            self._part_title,
            self.part,
            label("Samples a second"),
            self.rate,
            again,
        )
        self.lay_out(self.about, row(self._list, self.preview), settings, self.jobs)
        self._read()

    def accept(self) -> None:
        """Write the session, staying open until that is done."""
        if (recording := self._recording) and not self.jobs.is_busy:
            sites = (box.currentData() for box in self.sites)
            channels = [replace(c, site=s) for c, s in zip(recording.channels, sites, strict=True)]
            subject = {"species": name} if (name := self.species.currentText()) else {}
            sited = replace(recording, channels=channels, subject={**recording.subject, **subject})

            def write(progress: Progress) -> Path:
                target = new_session_path(self._preferences.folder, self._path.stem)
                store_as(target, sited, self._path, progress)
                return target

            self.jobs.run("Importing", write, self._finish)

    def reject(self) -> None:
        if self.jobs.is_busy:
            self.jobs.cancel()
        else:
            self._open.close()
            super().reject()

    def _finish(self, session: Path) -> None:
        self._done(session)
        self.reject()

    def _complain(self, text: str) -> None:
        self.complaint.setText(_in_our_words(text))

    def _offer_parts(self, found: Future[list[str]]) -> None:
        for name in (names := found.result()):
            if name != self.part.itemData(0):
                self.part.addItem(name, name)
        self.part.setVisible(len(names) > 1)
        self._part_title.setVisible(len(names) > 1)

    def _read(self) -> None:
        def read(progress: Progress) -> Recording:
            rate_hz = typed_number(typed, "The rate") if typed.strip() else None
            self._open.close()
            return self._open.enter_context(open_recording(self._path, rate_hz, progress, part))

        if not self.jobs.is_busy:
            typed, part, self._recording = self.rate.text(), self.part.currentData(), None
            self._read_part = self.part.currentIndex()
            self.buttons.button(Button.Ok).setEnabled(False)
            self._complain("")
            self.jobs.run("Reading", read, self._show)
        self.part.setCurrentIndex(self._read_part)

    def _show(self, recording: Recording) -> None:
        self._recording, grid = recording, QGridLayout(inside := QWidget())
        self.buttons.button(Button.Ok).setEnabled(True)
        self.about.setText(
            f"{recording.format}. Length: {clock_text(recording.duration_s)}. Notes: "
            f"{len([*recording.events])}. The sites are guessed from the names: check each one."
            + "".join(f"\n{_in_our_words(warning)}" for warning in recording.warnings)
        )
        self.sites = [SiteBox(SITES, suggested_site(x.name)) for x in recording.channels]
        for number, (channel, box) in enumerate(zip(recording.channels, self.sites, strict=True)):
            name = button(channel.name[:30], partial(self._draw, number), tip="Preview it")
            for place, widget in enumerate(
                (name, label(f"{channel.unit or 'no unit'}, {channel.rate_hz:g} Hz"), box)
            ):
                grid.addWidget(widget, number, place)
        grid.setRowStretch(len(self.sites), 1)
        self._list.setWidget(inside)
        self._list.setMinimumWidth(inside.sizeHint().width() + 24)
        self._draw(next((n for n, box in enumerate(self.sites) if box.currentIndex()), 0))

    def _draw(self, number: int) -> None:
        if not (recording := self._recording) or self.jobs.is_busy:
            return
        channel = recording.channels[number]
        span_s = channel.start_s, channel.start_s + max(_PREVIEW_S, 100 / channel.rate_hz)
        try:
            outline = Series(channel, recording.samples[number]).outline(*span_s, 1000)
        except WorkstationError as error:
            self._complain(str(error))
        else:
            self.preview.plot(*outline, pen=self._theme.line(number), connect="finite", clear=True)
            self.preview.setLabel("left", html.escape(f"{channel.name} ({channel.unit})"))
