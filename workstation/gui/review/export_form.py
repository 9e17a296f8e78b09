"""Asks what to export, and where to."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from workstation.gui.review.forms import only_selection
from workstation.gui.widgets.dialog import Form, typed_number
from workstation.gui.widgets.plain import button, row
from workstation.model.errors import WorkstationError
from workstation.model.recording import WHOLE, Span
from workstation.sessions.export import TABLES, Choice
from workstation.sessions.review import Review

FORMATS = {
    ".xlsx": "Excel workbook, with every table",
    ".csv": "CSV, one table",
    ".h5": "Annotated HDF5",
    ".mat": "MATLAB",
    ".edf": "EDF+",
    ".pdf": "PDF report",
    ".png": "Figure, PNG",
    ".svg": "Figure, SVG",
}
_TABLE_TITLES = {"beats": "aortic beats", "long": "long: a row for each period and quantity"}


class ExportForm(Form):
    def __init__(
        self,
        parent: QWidget,
        review: Review,
        selection: Span | None,
        period_s: float,
        run: Callable[[Path, Choice], None],
    ) -> None:
        super().__init__(parent, "Export", 680, "Export")
        self._run, self._selection, self._agreed = run, selection, Path()
        self.format, self.table, self.period = QComboBox(), QComboBox(), QLineEdit(f"{period_s:g}")
        for suffix, title in FORMATS.items():
            self.format.addItem(title, suffix)
        for table in (table for table in TABLES if table != "measured"):
            self.table.addItem(_TABLE_TITLES.get(table, table), [table, ""])
        for name in review.timeline.channel_outputs:
            self.table.addItem(f"cycles of {name}", ["measured", name])
        self.table.setCurrentIndex(0 if review.timeline.trace else 1)
        session = review.path
        self.comma, self.only = QCheckBox("Decimal commas"), only_selection(selection)
        self.excel = QCheckBox("For Excel, so that it shows µ and accents")
        self.waveforms = QCheckBox("With every sample too, which makes a large file")
        self.path = QLineEdit(str(session.resolve().with_name(f"{session.stem} export.xlsx")))
        self.format.currentIndexChanged.connect(self._suit)
        self._form = form = QFormLayout()
        for title, widget in (
            ("Format", self.format),
            ("Table", self.table),
            ("Period (s)", self.period),
            ("", self.comma),
            ("", self.excel),
            ("", self.waveforms),
            ("", self.only),
        ):
            form.addRow(title, widget)
        form.addRow("File", row(self.path, button("Choose…", self._choose)))
        self._suit()
        self.lay_out(form)

    def apply(self) -> None:
        path = Path(self.path.text())
        if path.suffix.lower() not in FORMATS:
            path = Path(self.path.text() + self.format.currentData())
        if path.exists() and path != self._agreed:
            self._agreed = path
            raise WorkstationError("That file exists. Press Export again to replace it.")
        span_s = self._selection if self._selection and self.only.isChecked() else WHOLE
        period_s = typed_number(self.period.text(), "The period")
        (table, channel), comma = self.table.currentData(), self.comma.isChecked()
        if path.suffix.lower() == ".xlsx":
            table = "waveforms" if self.waveforms.isChecked() else "beats"
        self._run(
            path,
            Choice(
                table=table,
                span_s=span_s,
                period_s=period_s,
                decimal_comma=comma,
                channel=channel,
                for_excel=self.excel.isChecked(),
            ),
        )

    def _suit(self) -> None:
        suffix, text = self.format.currentData(), self.path.text()
        self.path.setText(text.removesuffix(Path(text).suffix) + suffix)
        self._form.setRowVisible(self.table, suffix == ".csv")
        self._form.setRowVisible(self.waveforms, suffix == ".xlsx")
        self._form.setRowVisible(self.period, suffix in (".csv", ".xlsx", ".pdf"))
        self._form.setRowVisible(self.comma, suffix == ".csv")
        self._form.setRowVisible(self.excel, suffix == ".csv")

    def _choose(self) -> None:
        pattern = f"*{self.format.currentData()}"
        if name := QFileDialog.getSaveFileName(self, "Export", self.path.text(), pattern)[0]:
            self.path.setText(name)
            self._agreed = Path(name)
