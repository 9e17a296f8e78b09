"""Makes one table from all the sessions in a folder."""

from pathlib import Path

from PySide6.QtWidgets import QComboBox, QFileDialog, QFormLayout, QLineEdit, QWidget

from workstation.gui.widgets.dialog import Button, Form, typed_number
from workstation.gui.widgets.job_bar import JobBar
from workstation.gui.widgets.plain import button, label, row
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress

_TABLES = {
    "whole": "A row for each session",
    "intervals": "The rows of each data table",
    "doses": "The change after each dose",
    "periods": "Each period of each session",
    "long": "Long: a row for each period and quantity",
}
_GUIDE = (
    "Every session in the folder, and in those inside it, goes into one table. None is changed."
)


class StudyForm(Form):
    def __init__(self, parent: QWidget, folder: Path) -> None:
        super().__init__(parent, "Study table", 680, "Make the table")
        self.folder, self.table, self.period = QLineEdit(str(folder)), QComboBox(), QLineEdit("60")
        self.path, self._agreed = QLineEdit(str(folder / "Study.xlsx")), Path()
        for key, title in _TABLES.items():
            self.table.addItem(title, key)
        self.outcome, self.jobs = label(role="good", wrap=True), JobBar(self.complaint.setText)
        form = QFormLayout()
        form.addRow("Sessions in", row(self.folder, button("Choose…", self._choose)))
        form.addRow("Table", self.table)
        form.addRow("Period (s)", self.period)
        form.addRow("Save as", self.path)
        self.buttons.button(Button.Cancel).setText("Close")
        self.lay_out(label(_GUIDE, "muted", wrap=True), form, self.jobs, self.outcome)

    def accept(self) -> None:
        """Make the table, and stay open to say how that went."""
        self.complaint.clear()
        self.outcome.clear()
        try:
            self.apply()
        except WorkstationError as error:
            self.complaint.setText(str(error))

    def reject(self) -> None:
        if self.jobs.is_busy:
            self.jobs.cancel()
        else:
            super().reject()

    def apply(self) -> None:
        from workstation.batch.request import Request
        from workstation.batch.study.tabulating import Study, tabulate

        folder, path = Path(self.folder.text()), Path(self.path.text())
        if not folder.is_dir():
            raise WorkstationError(f"There is no folder {folder}.")
        if path.exists() and path != self._agreed:
            self._agreed = path
            raise WorkstationError("That file exists. Press the button again to replace it.")
        period_s = typed_number(self.period.text(), "The period")
        # One at a time, since a recording may be running.
        study = Study(request=Request(), table=self.table.currentData(), period_s=period_s, jobs=1)

        def work(progress: Progress) -> tuple[list[Path], list[str]]:
            return tabulate([folder], path, study, force=True, tell=lambda *told: progress(told[2]))

        def done(result: tuple[list[Path], list[str]]) -> None:
            failed = ", ".join(each.name for each in result[0])
            self.outcome.setText(f"Saved {path}")
            left_out = [f"See its Problem column for: {failed}."] if failed else []
            self.complaint.setText(" ".join([*left_out, *result[1]]))

        self.jobs.run("Reading the sessions", work, done)

    def _choose(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Sessions", self.folder.text()):
            self.folder.setText(name)
            self.path.setText(str(Path(name) / Path(self.path.text()).name))
