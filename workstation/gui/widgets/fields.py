"""Form fields made from a pydantic model's JSON schema."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QFileDialog, QFormLayout, QLineEdit

from workstation.gui.widgets.plain import button, label, row
from workstation.model.errors import WorkstationError
from workstation.model.rigs.site_names import site_title

_BOUNDS: dict[str, tuple[str, Callable[[float, float], bool]]] = {
    "minimum": ("at least", lambda value, bound: value >= bound),
    "exclusiveMinimum": ("above", lambda value, bound: value > bound),
    "maximum": ("at most", lambda value, bound: value <= bound),
    "exclusiveMaximum": ("below", lambda value, bound: value < bound),
}


class SiteBox(QComboBox):
    """A choice of site, by its plain name. `currentData` is the site, or "" for none."""

    def __init__(self, sites: Sequence[str], chosen: str) -> None:
        super().__init__()
        for site in dict.fromkeys(["", *sites, chosen]):
            self.addItem(site_title(site) if site else "none", site)
        self.setCurrentIndex(self.findData(chosen))


class Field:
    """One parameter's widget, from its JSON schema."""

    def __init__(
        self, schema: Mapping[str, Any], definitions: Mapping[str, Any], value: Any
    ) -> None:
        options = schema.get("anyOf", [schema])
        self._is_optional = any(option.get("type") == "null" for option in options)
        plain = next(option for option in options if option.get("type") != "null")
        self._schema = {**definitions.get(plain.get("$ref", "").split("/")[-1], {}), **plain}
        self.title = str(schema.get("title", ""))
        self.widget: QCheckBox | QComboBox | QLineEdit
        if self._schema.get("type") == "boolean":
            self.widget = QCheckBox()
        elif "enum" in self._schema:
            self.widget = QComboBox()
            self.widget.setPlaceholderText("Choose")
            for choice in self._schema["enum"]:
                self.widget.addItem(str(self._schema.get("titles", {}).get(choice, choice)), choice)
        else:
            self.widget = QLineEdit()
            self.widget.setPlaceholderText("automatic" if self._is_optional else "")
        self.widget.setFixedWidth(170)
        self.row = row(self.widget)
        if self._schema.get("format") == "file-path":
            self.row.addWidget(button("Choose…", self._choose_file))
        self.row.addWidget(label(schema.get("description", ""), "muted", wrap=True), 1)
        self.set(value)

    @property
    def is_empty(self) -> bool:
        return isinstance(self.widget, QComboBox) and self.widget.currentIndex() < 0

    def set(self, value: Any) -> None:
        if isinstance(self.widget, QCheckBox):
            self.widget.setChecked(bool(value))
        elif isinstance(self.widget, QComboBox):
            self.widget.setCurrentIndex(self.widget.findData(value))
        else:
            self.widget.setText("" if value is None else str(value).removesuffix(".0"))

    def value(self) -> Any:
        if isinstance(self.widget, QCheckBox):
            return self.widget.isChecked()
        if isinstance(self.widget, QComboBox):
            if self.is_empty and not self._is_optional:
                raise WorkstationError(f"Make a choice beside '{self.title}'.")
            return self.widget.currentData()
        text = self.widget.text().strip()
        if not text and self._is_optional:
            return None
        return self._number(text) if self._schema.get("type") in ("number", "integer") else text

    def _choose_file(self) -> None:
        if name := QFileDialog.getOpenFileName(self.widget, self._schema.get("title", ""))[0]:
            self.set(name)

    def _number(self, text: str) -> float:
        is_whole = self._schema["type"] == "integer"
        try:
            number = int(text) if is_whole else float(text.replace(",", "."))
        except ValueError:
            raise self._must_be("a whole number" if is_whole else "a number") from None
        for key, (words, holds) in _BOUNDS.items():
            if key in self._schema and not holds(number, self._schema[key]):
                raise self._must_be(f"{words} {self._schema[key]:g}")
        return number

    def _must_be(self, what: str) -> WorkstationError:
        return WorkstationError(f"{self.title} must be {what}.")


def add_fields(
    form: QFormLayout, schema: Mapping[str, Any], values: Mapping[str, Any]
) -> dict[str, Field]:
    """Add a row for each key of `values`. Those of a `group` wait behind a tick box."""
    fields: dict[str, Field] = {}
    groups: dict[str, QCheckBox] = {}
    for key, own in schema.get("properties", {}).items():
        if key in values:
            fields[key] = Field({"title": key, **own}, schema.get("$defs", {}), values[key])
            if (group := own.get("group")) and group not in groups:
                form.addRow(groups.setdefault(group, QCheckBox(group)))
            form.addRow(label(fields[key].title), fields[key].row)
            if group:
                groups[group].toggled.connect(partial(form.setRowVisible, fields[key].row))
                form.setRowVisible(fields[key].row, groups[group].isChecked())
                if values[key] != own.get("default"):
                    groups[group].setChecked(True)
    return fields
