"""Tells typing from commands."""

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QLineEdit, QMenuBar, QTableWidget

_Modifier = Qt.KeyboardModifier


def is_typing(event: QKeyEvent) -> bool:
    """Whether a key makes a character. Windows gives AltGr as Ctrl and Alt together."""
    held = event.modifiers() & (
        _Modifier.ControlModifier | _Modifier.AltModifier | _Modifier.MetaModifier
    )
    is_plain = held in (_Modifier.NoModifier, _Modifier.ControlModifier | _Modifier.AltModifier)
    return is_plain and bool(event.text()) and event.text().isprintable()


def takes_text(receiver: QObject) -> bool:
    """Whether the keys that this gets are the user's answer to it: a text box, or an open menu."""
    is_box = isinstance(receiver, QLineEdit | QAbstractSpinBox | QTableWidget | QMenuBar)
    return is_box or QApplication.activePopupWidget() is not None
