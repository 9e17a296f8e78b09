"""Asks for the channels' sites, and how to analyse them."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QGridLayout,
    QLineEdit,
    QScrollArea,
    QWidget,
)

from workstation.batch.request import Request
from workstation.gui.forms.method_panel import MethodPanel
from workstation.gui.widgets.background import when_done
from workstation.gui.widgets.dialog import Form, typed_number
from workstation.gui.widgets.fields import SiteBox
from workstation.gui.widgets.plain import label, row
from workstation.hosting.catalog import Catalog
from workstation.model.annotations.notes import ChannelFacts
from workstation.model.channel import MAX_DISTANCE_CM, SITES
from workstation.model.errors import WorkstationError
from workstation.model.recording import WHOLE, Span
from workstation.model.results.analysis import Method
from workstation.model.rigs.cuff import CUFF_SITES
from workstation.model.species import SPECIES
from workstation.sessions.editing.editor import Editor


def only_selection(selection: Span | None) -> QCheckBox:
    box = QCheckBox(
        f"Only {selection[0]:.1f} to {selection[1]:.1f} s" if selection else "Only a selection"
    )
    box.setEnabled(bool(selection))
    return box


class ChannelsGrid(QScrollArea):
    def __init__(self, editor: Editor) -> None:
        super().__init__(widgetResizable=True)
        self._editor, grid = editor, QGridLayout(inside := QWidget())
        self.rows: list[tuple[QComboBox, QLineEdit, QLineEdit]] = []
        for place, title in enumerate(("CHANNEL", "SITE", "UNIT", "FROM THE VALVE (CM)")):
            grid.addWidget(label(title, "heading"), 0, place)
        for number, facts in enumerate(editor.review.notes.channels, 1):
            site = SiteBox(SITES, facts.site)
            distance = QLineEdit("" if math.isnan(facts.distance_cm) else f"{facts.distance_cm:g}")
            self.rows.append((site, QLineEdit(facts.unit), distance))
            for place, widget in enumerate((label(facts.name), *self.rows[-1])):
                grid.addWidget(widget, number, place)
        grid.setRowStretch(len(self.rows) + 1, 1)
        self.setWidget(inside)
        self.setMinimumHeight(min(50 + 38 * len(self.rows), 320))

    def offer(self, catalog: Catalog) -> None:
        """Add the sites that plugins declare."""
        for box, _, _ in self.rows:
            for site in (site for site in catalog.sites if box.findData(site) < 0):
                box.addItem(site, site)

    def apply(self) -> None:
        found: list[tuple[ChannelFacts, ChannelFacts]] = []
        for old, (site, unit, distance) in zip(
            self._editor.review.notes.channels, self.rows, strict=True
        ):
            cm = (
                typed_number(distance.text(), "A distance") if distance.text().strip() else math.nan
            )
            if cm < 0 or cm > MAX_DISTANCE_CM:
                raise WorkstationError(f"A distance must be from 0 to {MAX_DISTANCE_CM} cm.")
            found.append(
                (
                    old,
                    replace(old, site=site.currentData(), unit=unit.text().strip(), distance_cm=cm),
                )
            )
        for old, new in found:
            self._editor.change_channel(old, new)


class ChannelsForm(Form):
    def __init__(self, parent: QWidget, editor: Editor) -> None:
        super().__init__(parent, "Channels", 620)
        self.channels = ChannelsGrid(editor)
        self.lay_out(
            label("Changing a unit renames it, and converts nothing.", "muted"), self.channels
        )

    def apply(self) -> None:
        self.channels.apply()


class AnalyseForm(Form):
    def __init__(
        self,
        parent: QWidget,
        editor: Editor,
        selection: Span | None,
        run: Callable[[Request], None],
    ) -> None:
        super().__init__(parent, "Analyse", 620, "Analyse")
        self._run, self._selection = run, selection
        self.channels, self.species = ChannelsGrid(editor), QComboBox(placeholderText="Choose")
        self.species.addItems(list(SPECIES))
        self.species.setCurrentIndex(
            self.species.findText(str(editor.review.recording.subject.get("species")))
        )
        sites = editor.review.notes.channels["site"].tolist()
        self.methods = MethodPanel(Method(), has_cuffs=any(site in CUFF_SITES for site in sites))
        self.only = only_selection(selection)
        self.to_flow = QCheckBox("Give mL from the flow channel")
        in_use = editor.review.analysis
        self.to_flow.setChecked(bool(in_use and in_use.beats.scale.fixed))
        self.lay_out(
            self.channels,
            row(label("Species"), self.species, None),
            self.methods,
            self.only,
            self.to_flow,
        )

    def apply(self) -> None:
        if self.species.currentIndex() < 0:
            raise WorkstationError("Choose the species.")
        if not any(site.currentIndex() for site, _, _ in self.channels.rows):
            raise WorkstationError("Give each channel its site, which decides what is measured.")
        self.channels.apply()
        self._run(
            Request(
                species=self.species.currentText(),
                method=self.methods.method,
                span_s=self._selection if self._selection and self.only.isChecked() else WHOLE,
                calibrate_to_flow=self.to_flow.isChecked(),
            )
        )

    def offer(self, catalog: Future[Catalog]) -> None:
        when_done(self, catalog, lambda found: self.methods.offer(found.result()))
        when_done(self, catalog, lambda found: self.channels.offer(found.result()))
