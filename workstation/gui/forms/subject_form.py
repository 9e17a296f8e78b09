"""Who is on the table: fields for the set-up, and a form of their own for any later time."""

from collections.abc import Callable

from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from workstation.gui.widgets.dialog import Form, typed_number
from workstation.gui.widgets.plain import STRETCH, button, label, row
from workstation.model.errors import WorkstationError
from workstation.model.recording import SUBJECT_TITLES, Subject, fact_text, subject_text
from workstation.model.species import SPECIES


class SubjectFields(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shown: Subject = {}
        self.species = QComboBox(placeholderText="Choose")
        self.species.addItems(list(SPECIES))
        self.boxes = {key: QLineEdit() for key in SUBJECT_TITLES if key != "species"}
        form = QFormLayout(self)
        for key, title in SUBJECT_TITLES.items():
            form.addRow(title, self.boxes.get(key, self.species))

    def show_subject(self, subject: Subject) -> None:
        self._shown = subject
        self.species.setCurrentIndex(self.species.findText(str(subject.get("species"))))
        for key, box in self.boxes.items():
            box.setText(fact_text(subject, key))

    def subject(self) -> dict[str, str | float]:
        """What was typed, with whatever else was known of the animal."""
        typed: dict[str, str | float] = {key: box.text().strip() for key, box in self.boxes.items()}
        typed["species"] = name = self.species.currentText() or str(self._shown.get("species", ""))
        if text := str(typed["weight_kg"]):
            typed["weight_kg"] = weight_kg = typed_number(text.removesuffix("kg"), "The weight")
            if name in SPECIES and not SPECIES[name].could_weigh(weight_kg):
                raise WorkstationError(
                    f"A {name} cannot weigh {weight_kg:g} kg. Give the weight in kg: "
                    f"an adult is about {SPECIES[name].weight_kg:g}."
                )
        changed = {
            key: value
            for key, value in typed.items()
            if fact_text(typed, key) != fact_text(self._shown, key)
        }
        return {key: value for key, value in {**self._shown, **changed}.items() if value != ""}


class SubjectForm(Form):
    def __init__(
        self,
        parent: QWidget,
        subject: Subject,
        keep: Callable[[Subject], None],
        remark: str,
        before: Subject | None = None,
    ) -> None:
        """`before` is the animal that was recorded last, which one press brings back."""
        super().__init__(parent, "Animal", 460)
        self.fields, self._keep = SubjectFields(), keep
        self.fields.show_subject(subject)
        again = row(STRETCH)
        if before and before.get("id") and before.get("species") == subject.get("species"):
            text = f"The same as before: {subject_text(before)}"
            again.addWidget(button(text, lambda: self.fields.show_subject(before), "small"))
        self.lay_out(self.fields, again, label(remark, "muted", wrap=True))
        self.fields.boxes["id"].setFocus()
        self.fields.boxes["id"].selectAll()

    def apply(self) -> None:
        self._keep(self.fields.subject())
