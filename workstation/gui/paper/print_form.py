"""Asks where to print. Windows' own print dialog is always modal, and would block Stop."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path

from PySide6.QtGui import QPagedPaintDevice, QPageLayout, QPageSize
from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from workstation.gui.widgets.background import in_background, when_done
from workstation.gui.widgets.dialog import Form
from workstation.model.errors import WorkstationError
from workstation.sessions.writing.new_files import new_output
from workstation.sessions.writing.places import sessions_folder
from workstation.storage.files import free_path

TO_FILE = "A PDF file"
_MOST_COPIES = 99
_PAPERS = {
    "The printer's own": None,
    "A4": QPageSize.PageSizeId.A4,
    "Letter": QPageSize.PageSizeId.Letter,
    "A3": QPageSize.PageSizeId.A3,
}


class PrintForm(Form):
    """Prints what `draw` paints.

    One that `is_picture` lies across the page. It needs no widget, so it is printed in the
    background, where a printer that does not answer holds nothing up.
    """

    def __init__(
        self,
        parent: QWidget,
        draw: Callable[[QPagedPaintDevice], None],
        *,
        is_picture: bool = False,
    ) -> None:
        super().__init__(parent, "Print", 520, "Print")
        self._draw = draw
        self._is_picture = is_picture
        self.printer = QComboBox()
        self.printer.addItem(TO_FILE)
        self.file = QLineEdit(str(free_path(sessions_folder() / "Page.pdf", "printed")))
        self._paper = QComboBox()
        self._paper.addItems(list(_PAPERS))
        self._copies = QSpinBox(minimum=1, maximum=_MOST_COPIES)
        self._fields = QFormLayout()
        self._fields.addRow("Printer", self.printer)
        self._fields.addRow("File", self.file)
        self._fields.addRow("Paper", self._paper)
        self._fields.addRow("Copies", self._copies)
        self.printer.currentTextChanged.connect(self._suit)
        self._suit()
        self.lay_out(self._fields)
        when_done(self, in_background(_printer_names), self._offer)

    def accept(self) -> None:
        """Print, and stay open until that has worked."""
        job = partial(
            self._print,
            self.printer.currentText(),
            Path(self.file.text().strip()),
            _PAPERS[self._paper.currentText()],
            self._copies.value(),
        )
        self.buttons.setEnabled(False)
        if self._is_picture:
            when_done(self, in_background(job), lambda done: self._end(done.result))
        else:
            self._end(job)

    def _end(self, outcome: Callable[[], None]) -> None:
        self.buttons.setEnabled(True)
        try:
            outcome()
        except WorkstationError as error:
            self.complaint.setText(str(error))
        else:
            self.done(self.DialogCode.Accepted)

    def _print(
        self, name: str, file: Path, paper: QPageSize.PageSizeId | None, copies: int
    ) -> None:
        from PySide6.QtPrintSupport import QPrinter

        printer = QPrinter(QPrinter.PrinterMode.HighResolution)
        if name == TO_FILE:
            printer.setOutputFormat(QPrinter.OutputFormat.PdfFormat)
        else:
            printer.setPrinterName(name)
            printer.setCopyCount(copies)
        if paper is not None:
            printer.setPageSize(QPageSize(paper))
        if self._is_picture:
            printer.setPageOrientation(QPageLayout.Orientation.Landscape)
        if name != TO_FILE:
            self._draw(printer)
            if printer.printerState() == QPrinter.PrinterState.Error:
                raise WorkstationError(f"{name} did not take the job.")
            return
        if file.exists():
            raise WorkstationError(f"{file} exists already. Choose another name.")
        with new_output(file, force=False) as output:
            printer.setOutputFileName(str(output.scratch))
            self._draw(printer)

    def _offer(self, names: Future[list[str]]) -> None:
        self.printer.insertItems(0, names.result())
        self.printer.setCurrentIndex(0)

    def _suit(self) -> None:
        is_to_file = self.printer.currentText() == TO_FILE
        self.file.setEnabled(is_to_file)
        self._copies.setEnabled(not is_to_file)


def _printer_names() -> list[str]:
    """List the printers, with the default one first. A network's can take seconds."""
    from PySide6.QtPrintSupport import QPrinterInfo

    default = QPrinterInfo.defaultPrinterName()
    return sorted(QPrinterInfo.availablePrinterNames(), key=lambda name: name != default)
