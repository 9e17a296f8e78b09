"""Sends typing to the comment box and the function keys to their jobs, from any window."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QLineEdit, QWidget

from workstation.gui.widgets.plain import come_forward
from workstation.gui.widgets.typing import is_typing, takes_text

_KEY_EVENTS = (QEvent.Type.KeyPress, QEvent.Type.ShortcutOverride)
_EDITING = (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Backspace)


class KeyRouter(QObject):
    """Watches every key of the program, until it is closed."""

    def __init__(
        self,
        entry: QLineEdit,
        jobs: Mapping[str, Callable[[], object]],
        is_recording: Callable[[], bool],
    ) -> None:
        """`jobs` are by the name of their key, such as "F1"."""
        super().__init__(entry)
        self._entry, self._is_recording = entry, is_recording
        self._jobs = {int(QKeySequence(name)[0].key()): job for name, job in jobs.items()}  # type: ignore[index]
        self._application().installEventFilter(self)

    def close(self) -> None:
        self._application().removeEventFilter(self)
        self.show_state(is_recording=False)

    def show_state(self, *, is_recording: bool) -> None:
        """The system's own file dialogs keep every key, so Qt's are used while recording."""
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs, is_recording)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:  # noqa: N802
        if event.type() not in _KEY_EVENTS or not isinstance(watched, QWidget):
            return False
        assert isinstance(event, QKeyEvent)  # by its type
        is_plain = not event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        job = self._jobs.get(event.key()) if is_plain else None
        if not (job or self._is_comment(watched, event)):
            return False
        if event.type() == QEvent.Type.KeyPress and not job:
            self._forward(event)
        elif event.type() == QEvent.Type.KeyPress and job and not event.isAutoRepeat():
            job()
        event.accept()
        return True

    def _is_comment(self, receiver: QWidget, event: QKeyEvent) -> bool:
        focus = QApplication.focusWidget()
        if takes_text(receiver) or (focus and takes_text(focus) and receiver.isAncestorOf(focus)):
            return False
        if receiver.window() is not self._entry.window() and not self._is_recording():
            return False
        if self._entry.text():
            return is_typing(event) or event.key() in _EDITING
        return is_typing(event) and not event.text().isspace()

    def _forward(self, event: QKeyEvent) -> None:
        if not QApplication.activeModalWidget():
            come_forward(self._entry.window())
            self._entry.setFocus()
        self._entry.keyPressEvent(event)

    @staticmethod
    def _application() -> QObject:
        application = QApplication.instance()
        assert application  # there is a window
        return application
