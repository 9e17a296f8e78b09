"""A form made from the parameters that plugins declare."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtWidgets import (
    QFormLayout,
    QWidget,
)

from workstation.gui.widgets.dialog import Button, Form
from workstation.gui.widgets.fields import Field, add_fields
from workstation.gui.widgets.plain import label
from workstation.hosting.registry import PluginInfo


class SettingsForm(Form):
    """Edits a plugin's parameters. `keep` gets those that differ from their defaults."""

    def __init__(
        self,
        parent: QWidget,
        plugins: Sequence[PluginInfo],
        settings: Mapping[str, Any],
        keep: Callable[[dict[str, Any]], None],
    ) -> None:
        super().__init__(parent, "Method settings", 780)
        self._keep = keep
        self.fields: dict[str, Field] = {}
        self._defaults = {key: value for p in plugins for key, value in p.defaults.items()}
        form = QFormLayout()
        for plugin in plugins:
            self._add_plugin(form, plugin, settings)
        self.buttons.addButton(Button.RestoreDefaults).clicked.connect(self._restore)
        self.lay_out(form)

    def apply(self) -> None:
        values = {key: field.value() for key, field in self.fields.items()}
        self._keep({key: value for key, value in values.items() if value != self._defaults[key]})

    def _add_plugin(
        self, form: QFormLayout, plugin: PluginInfo, settings: Mapping[str, Any]
    ) -> None:
        form.addRow(label(f"{plugin.kind}: {plugin.title}".upper(), "heading"))
        form.addRow(
            label(". ".join(filter(None, [plugin.description, plugin.citation])), wrap=True)
        )
        own = {k: settings.get(k, v) for k, v in plugin.defaults.items() if k not in self.fields}
        self.fields |= add_fields(form, plugin.schema, own)
        form.addRow(label())

    def _restore(self) -> None:
        for key, field in self.fields.items():
            field.set(self._defaults[key])
