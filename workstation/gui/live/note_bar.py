"""Notes at a key press: eight presets on F1 to F8, and any text after N."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QLineEdit,
    QSizePolicy,
    QWidget,
)

from workstation.gui.preferences import Preferences
from workstation.gui.widgets.dialog import Form
from workstation.gui.widgets.plain import button, literal, row, set_tip
from workstation.model.volume import OUTPUT_EVENT

_PROMPTS = {
    "note": "N  Type a note, then Enter",
    "dose": "Drug and dose, then Enter",
    OUTPUT_EVENT: "Measured CO, as 3.2 L/min",
}


class _PresetsForm(Form):
    def __init__(self, parent: QWidget, preferences: Preferences) -> None:
        super().__init__(parent, "Notes and doses on F1 to F8", 460)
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


class NoteBar(QWidget):
    """A typed note is stamped when its typing begins, not when it is entered."""

    def __init__(
        self,
        preferences: Preferences,
        now_s: Callable[[], float],
        add: Callable[[str, str, float], None],
    ) -> None:
        super().__init__()
        self._preferences, self._now_s, self._add = preferences, now_s, add
        self._began_s: float | None = None
        self._kind = "note"
        self.presets = [button("", partial(self._preset, i)) for i in range(8)]
        self.entry = QLineEdit(placeholderText=_PROMPTS["note"])
        self.entry.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.entry.textEdited.connect(self._edited)
        self.entry.returnPressed.connect(self.enter)
        cancel = QShortcut(QKeySequence("Esc"), self.entry, self._clear)
        cancel.setContext(Qt.ShortcutContext.WidgetShortcut)
        layout = row(*self.presets, self.entry, margin=6, spacing=5)
        for number, preset in enumerate(self.presets, 1):
            preset.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            layout.setStretch(number - 1, 3)
            QShortcut(QKeySequence(f"F{number}"), self, preset.click).setAutoRepeat(False)
        layout.setStretch(len(self.presets), 5)
        self.setLayout(layout)
        self._name_presets()

    def begin_typing(self, kind: str = "note") -> None:
        self._kind, self._began_s = kind, self._now_s()
        self.entry.setPlaceholderText(_PROMPTS[kind])
        self.entry.setFocus()

    def enter(self) -> None:
        if text := self.entry.text().strip():
            self._add(text, self._kind, self._now_s() if self._began_s is None else self._began_s)
        self._clear()

    def edit_presets(self) -> None:
        _PresetsForm(self, self._preferences).accepted.connect(self._name_presets)

    def _name_presets(self) -> None:
        for index, preset in enumerate(self.presets):
            preset.setText(literal(f"F{index + 1}  {self._preferences.notes[index]}"))
            set_tip(preset, self._preferences.notes[index])

    def _preset(self, index: int) -> None:
        kind = "dose" if self._preferences.doses[index] else "note"
        self._add(self._preferences.notes[index] or f"F{index + 1}", kind, self._now_s())

    def _edited(self) -> None:
        if self._began_s is None:
            self._began_s = self._now_s()

    def _clear(self) -> None:
        self._kind, self._began_s = "note", None
        self.entry.setPlaceholderText(_PROMPTS["note"])
        self.entry.clear()
        self.entry.clearFocus()
