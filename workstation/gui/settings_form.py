"""A form made from the parameters that plugins declare."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from workstation.analysis.registry import PluginInfo
from workstation.gui.widgets import button, column, label, row

_BOUNDS: dict[str, tuple[str, Callable[[float, float], bool]]] = {
    "minimum": ("at least", lambda value, bound: value >= bound),
    "exclusiveMinimum": ("above", lambda value, bound: value > bound),
    "maximum": ("at most", lambda value, bound: value <= bound),
    "exclusiveMaximum": ("below", lambda value, bound: value < bound),
}


class _Field:
    """One parameter's widget, from its JSON schema."""

    def __init__(
        self, schema: Mapping[str, Any], definitions: Mapping[str, Any], value: Any
    ) -> None:
        options = schema.get("anyOf", [schema])
        self._is_optional = any(option.get("type") == "null" for option in options)
        plain = next(option for option in options if option.get("type") != "null")
        self._schema = {**definitions.get(plain.get("$ref", "").split("/")[-1], {}), **plain}
        self.widget: QCheckBox | QComboBox | QLineEdit
        if self._schema.get("type") == "boolean":
            self.widget = QCheckBox()
        elif "enum" in self._schema:
            self.widget = QComboBox()
            for choice in self._schema["enum"]:
                self.widget.addItem(str(choice), choice)
        else:
            self.widget = QLineEdit()
            self.widget.setPlaceholderText("automatic" if self._is_optional else "")
        self.widget.setFixedWidth(170)
        self.row = row(self.widget)
        if self._schema.get("format") == "file-path":
            self.row.addWidget(button("Choose…", self._choose_file))
        self.set(value)

    def set(self, value: Any) -> None:
        if isinstance(self.widget, QCheckBox):
            self.widget.setChecked(bool(value))
        elif isinstance(self.widget, QComboBox):
            self.widget.setCurrentText(str(value))
        else:
            self.widget.setText("" if value is None else str(value).removesuffix(".0"))

    def value(self) -> Any:
        """Raises a `ValueError` that says what the value must be."""
        if isinstance(self.widget, QCheckBox):
            return self.widget.isChecked()
        if isinstance(self.widget, QComboBox):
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
            raise ValueError("a whole number" if is_whole else "a number") from None
        for key, (words, holds) in _BOUNDS.items():
            if key in self._schema and not holds(number, self._schema[key]):
                raise ValueError(f"{words} {self._schema[key]:g}")
        return number


class SettingsForm(QDialog):
    """Not modal. `apply` is given the values that differ from their defaults."""

    def __init__(
        self,
        parent: QWidget,
        plugins: Sequence[PluginInfo],
        settings: Mapping[str, Any],
        apply: Callable[[dict[str, Any]], None],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Estimator settings")
        self.setMinimumWidth(780)
        self._apply = apply
        self.fields: dict[str, _Field] = {}
        self._titles: dict[str, str] = {}
        self._defaults = {key: value for p in plugins for key, value in p.defaults.items()}
        self.complaint = label(role="bad", wrap=True)
        form = QFormLayout()
        for plugin in plugins:
            self._add_plugin(form, plugin, settings)
        standard = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(standard.Ok | standard.Cancel | standard.RestoreDefaults)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        buttons.button(standard.RestoreDefaults).clicked.connect(self._restore)
        self.setLayout(column(form, self.complaint, buttons, margin=16))

    def accept(self) -> None:
        values = {}
        for key, field in self.fields.items():
            try:
                values[key] = field.value()
            except ValueError as error:
                self.complaint.setText(f"{self._titles[key]} must be {error}.")
                return
        self._apply({key: value for key, value in values.items() if value != self._defaults[key]})
        super().accept()

    def _add_plugin(
        self, form: QFormLayout, plugin: PluginInfo, settings: Mapping[str, Any]
    ) -> None:
        form.addRow(label(f"{plugin.kind}: {plugin.name}".upper(), "heading"))
        form.addRow(
            label(". ".join(filter(None, [plugin.description, plugin.citation])), wrap=True)
        )
        for key, schema in plugin.schema.get("properties", {}).items():
            if key not in self.fields:
                value = settings.get(key, plugin.defaults[key])
                self.fields[key] = _Field(schema, plugin.schema.get("$defs", {}), value)
                self._titles[key] = schema.get("title", key)
                line = self.fields[key].row
                line.addWidget(label(schema.get("description", ""), "muted", wrap=True), 1)
                form.addRow(label(self._titles[key]), line)
        form.addRow(label())

    def _restore(self) -> None:
        for key, field in self.fields.items():
            field.set(self._defaults[key])
