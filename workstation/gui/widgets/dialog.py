"""A form that blocks nothing, and stays open to say what is wrong with it."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLayout, QWidget

from workstation.gui.widgets.plain import column, label
from workstation.model.errors import WorkstationError

Button = QDialogButtonBox.StandardButton


class Form(QDialog):
    """A subclass calls `lay_out`, and has an `apply` that may raise a `WorkstationError`."""

    def __init__(self, parent: QWidget | None, title: str, width: int, verb: str = "OK") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(width)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.complaint = label(role="bad", wrap=True)
        self.buttons = QDialogButtonBox(Button.Ok | Button.Cancel)
        self.buttons.button(Button.Ok).setText(verb)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)

    def lay_out(self, *items: QWidget | QLayout | None) -> None:
        self.setLayout(column(*items, self.complaint, self.buttons, margin=16))
        self.show()
        self.activateWindow()

    def apply(self) -> None:
        raise NotImplementedError

    def accept(self) -> None:
        try:
            self.apply()
        except WorkstationError as error:
            self.complaint.setText(str(error))
        else:
            super().accept()


def typed_number(text: str, what: str) -> float:
    """Parse a typed number, with a decimal point or comma."""
    try:
        if abs(number := float(text.replace(",", "."))) < float("inf"):
            return number
    except ValueError:
        pass
    raise WorkstationError(f"{what} must be a number.")
