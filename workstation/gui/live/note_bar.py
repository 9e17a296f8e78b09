"""The comment box, and eight comments on F1 to F8."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QSizePolicy, QWidget

from workstation.gui.panels.menus import TYPED_KINDS
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.dialog import Form
from workstation.gui.widgets.plain import button, literal, row, set_tip
from workstation.model.results.volume import OUTPUT_EVENT

PRESET_COUNT = 8
_PROMPTS = {
    "note": "Just type. Enter saves it.",
    "dose": "Drug and dose, then Enter",
    OUTPUT_EVENT: "Such as 3.2 L/min, then Enter",
}


class PresetsForm(Form):
    def __init__(self, parent: QWidget, preferences: Preferences) -> None:
        super().__init__(parent, "Comments and doses on F1 to F8", 460)
        self._preferences = preferences
        self._rows = [(QLineEdit(text), QCheckBox("Dose")) for text in preferences.notes]
        form = QFormLayout()
        for number, (text, dose) in enumerate(self._rows):
            dose.setChecked(preferences.doses[number])
            form.addRow(f"F{number + 1}", row(text, dose))
        self.lay_out(form)

    def apply(self) -> None:
        self._preferences.notes = [text.text().strip() for text, _ in self._rows]
        self._preferences.doses = [dose.isChecked() for _, dose in self._rows]
        self._preferences.save()


class _Entry(QLineEdit):
    """A text box that takes Esc for itself, and leaves Ctrl+K and Ctrl+D to the window."""

    def __init__(self, cancel: Callable[[], None]) -> None:
        super().__init__()
        self._cancel = cancel

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape:
            if event.type() == QEvent.Type.KeyPress:
                self._cancel()
            event.accept()
            return True
        is_window = isinstance(event, QKeyEvent) and event.key() in (Qt.Key.Key_K, Qt.Key.Key_D)
        if is_window and event.type() == QEvent.Type.ShortcutOverride:
            return False
        return super().event(event)


class NoteBar(QWidget):
    """A typed comment is stamped when its typing begins, not when it is entered."""

    def __init__(
        self,
        preferences: Preferences,
        now_s: Callable[[], float],
        add: Callable[[str, str, float], bool],
    ) -> None:
        """`add` takes a text, a kind and a time. If it returns False, the text stays in the box."""
        super().__init__()
        self._preferences, self._now_s, self._add = preferences, now_s, add
        self._began_s: float | None = None
        self.presets = [
            button("", partial(self.add_preset, i), "preset") for i in range(PRESET_COUNT)
        ]
        self.kind, self.entry = QComboBox(), _Entry(self._clear)
        for kind, (title, _) in TYPED_KINDS.items():
            self.kind.addItem(title, kind)
        self.kind.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.kind.activated.connect(lambda: self.begin_typing(self.kind.currentData()))
        self.entry.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.entry.textEdited.connect(self._edited)
        self.entry.returnPressed.connect(self.enter)
        layout = row(self.kind, self.entry, *self.presets, spacing=4)
        layout.setContentsMargins(8, 0, 8, 4)
        layout.setStretch(1, 5)
        for number, preset in enumerate(self.presets, 2):
            preset.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            layout.setStretch(number, 2)
        self.setLayout(layout)
        self._clear()

    def begin_typing(self, kind: str) -> None:
        """Make what is typed this kind of event. Text that is in the box already stays."""
        self.kind.setCurrentIndex(self.kind.findData(kind))
        self.entry.setPlaceholderText(_PROMPTS[kind])
        self.entry.setFocus()

    def enter(self) -> None:
        text, time_s = self.entry.text().strip(), self._began_s
        if not text or self._add(
            text, self.kind.currentData(), self._now_s() if time_s is None else time_s
        ):
            self._clear()

    def add_preset(self, index: int) -> None:
        kind = "dose" if self._preferences.doses[index] else "note"
        self._add(self._preferences.notes[index] or f"F{index + 1}", kind, self._now_s())

    def edit_presets(self) -> None:
        PresetsForm(self, self._preferences).accepted.connect(self._name_presets)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._name_presets()

    def _name_presets(self) -> None:
        for index, preset in enumerate(self.presets):
            text = f"F{index + 1} {self._preferences.notes[index]}"
            preset.ensurePolished()
            shown = preset.fontMetrics().elidedText(
                text, Qt.TextElideMode.ElideRight, preset.width() - 6
            )
            preset.setText(literal(shown))
            set_tip(preset, text)

    def _edited(self, text: str) -> None:
        if not text or self._began_s is None:
            self._began_s = self._now_s() if text else None

    def _clear(self) -> None:
        self._began_s = None
        self.kind.setCurrentIndex(0)
        self.entry.setPlaceholderText(_PROMPTS["note"])
        self.entry.clear()
        self.entry.clearFocus()
