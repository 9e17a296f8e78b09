"""Adds a calculated channel, or removes one."""

from collections.abc import Callable, Sequence

from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QWidget

from workstation.gui.widgets.dialog import Form, typed_number
from workstation.gui.widgets.plain import button, label, row
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recipe import DERIVATIVE, DIFFERENCE, LOW_PASS, NOTCH, Recipe
from workstation.model.species import Species

_TITLES = {
    NOTCH: "Mains notch",
    LOW_PASS: "Low-pass filter",
    DERIVATIVE: "Derivative",
    DIFFERENCE: "Difference of two channels",
}
_GUIDE = "A calculated channel is shown, measured and exported. The recorded ones stay as they are."


class RecipeForm(Form):
    """`add` and `remove` may raise a `WorkstationError`."""

    def __init__(
        self,
        parent: QWidget,
        channels: Sequence[Channel],
        recipes: Sequence[Recipe],
        species: Species,
        add: Callable[[Recipe], None],
        remove: Callable[[Recipe], None],
    ) -> None:
        super().__init__(parent, "Calculated channels", 560, "Add")
        self._channels, self._species, self._add, self._remove = channels, species, add, remove
        self.kind, self.source, self.minus, self.existing = (QComboBox() for _ in range(4))
        self.hz, self.name = QLineEdit(), QLineEdit()
        for kind, title in _TITLES.items():
            self.kind.addItem(title, kind)
        for box in (self.source, self.minus):
            box.addItems([channel.name for channel in channels])
            box.currentIndexChanged.connect(self._suggest_name)
        for recipe in recipes:
            self.existing.addItem(f"{recipe.name}: {recipe}", recipe)
        self._form = form = QFormLayout()
        for title, widget in (
            ("Calculate", self.kind),
            ("Of", self.source),
            ("Less", self.minus),
            ("Frequency (Hz)", self.hz),
            ("Name", self.name),
        ):
            form.addRow(title, widget)
        if recipes:
            form.addRow("Already made", row(self.existing, button("Remove", self._remove_chosen)))
        self.kind.currentIndexChanged.connect(self._suit)
        self._suit()
        self.lay_out(label(_GUIDE, "muted", wrap=True), form)

    def apply(self) -> None:
        is_difference = self.kind.currentData() == DIFFERENCE
        recipe = Recipe(
            name=self.name.text().strip() or self.name.placeholderText(),
            kind=self.kind.currentData(),
            source=self.source.currentText(),
            minus=self.minus.currentText() if is_difference else "",
            hz=0.0 if is_difference else typed_number(self.hz.text(), "The frequency"),
        )
        recipe.channel_among(self._channels)
        self._add(recipe)

    def _suit(self) -> None:
        kind = self.kind.currentData()
        self._form.setRowVisible(self.minus, kind == DIFFERENCE)
        self._form.setRowVisible(self.hz, kind != DIFFERENCE)
        self.hz.setText("50" if kind == NOTCH else f"{self._species.band_hz:.4g}")
        self._suggest_name()

    def _suggest_name(self) -> None:
        source, kind = self.source.currentText(), self.kind.currentData()
        names = {
            DERIVATIVE: f"{source} slope",
            DIFFERENCE: f"{source} less {self.minus.currentText()}",
        }
        self.name.setPlaceholderText(names.get(kind, f"{source} filtered"))

    def _remove_chosen(self) -> None:
        try:
            self._remove(self.existing.currentData())
        except WorkstationError as error:
            self.complaint.setText(str(error))
        else:
            self.reject()
