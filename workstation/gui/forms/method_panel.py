"""The choice of methods, by their plain names. The research ones wait behind a tick box."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QWidget

from workstation.gui.forms.settings_form import SettingsForm
from workstation.gui.widgets.dialog import Form
from workstation.gui.widgets.plain import STRETCH, button, label, row
from workstation.hosting.catalog import Catalog
from workstation.hosting.registry import Kind, PluginInfo
from workstation.model.results.analysis import Method
from workstation.model.rigs.cuff import COMMAND_SITE, CUFF_SITES

_USUAL = Method()


class MethodPanel(QWidget):
    def __init__(self, method: Method, *, has_cuffs: bool) -> None:
        super().__init__()
        self.method, self._catalog, self._has_cuffs = method, Catalog(), has_cuffs
        self.estimator, self.stroke_volume = QComboBox(), QComboBox()
        self.research = QCheckBox("Show the research methods")
        self.research.toggled.connect(self._show)
        self.settings = button("Settings…", self._open_settings, tip="These methods' parameters")
        self.about = label(role="muted", wrap=True)
        self.about.setMinimumHeight(36)
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for title, box in (
            ("Aortic pressure", self.estimator),
            ("Stroke volume", self.stroke_volume),
        ):
            box.activated.connect(self._chosen)
            form.addRow(title, box)
        form.addRow(self.about)
        form.addRow(row(self.research, STRETCH, self.settings))
        self._show()

    def offer(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._show()

    def _show(self) -> None:
        boxes: list[tuple[QComboBox, Kind, str]] = [
            (self.estimator, "estimator", self.method.estimator),
            (self.stroke_volume, "stroke-volume estimator", self.method.stroke_volume),
        ]
        for box, kind, chosen in boxes:
            known = self._catalog.of_kind(kind)
            names = {chosen, *(name for name, plugin in known.items() if self._is_offered(plugin))}
            box.clear()
            for name in sorted(names, key=lambda each: (each != _USUAL.estimator, each)):
                box.addItem(self._catalog.title_of(kind, name), name)
            box.setCurrentIndex(box.findData(chosen))
        self.about.setText(" ".join(f"{x.description}." for x in self._plugins(self.method)[:1]))
        self.settings.setEnabled(bool(self._catalog.plugins))

    def _is_offered(self, plugin: PluginInfo) -> bool:
        if set(CUFF_SITES) & set(plugin.sites):
            is_research = COMMAND_SITE in plugin.sites
            return self._has_cuffs and (self.research.isChecked() or not is_research)
        is_usual = plugin.name == _USUAL.estimator or not plugin.source.is_built_in
        return is_usual or self.research.isChecked()

    def _plugins(self, method: Method) -> list[PluginInfo]:
        found = (
            self._catalog.of_kind("estimator").get(method.estimator),
            self._catalog.of_kind("stroke-volume estimator").get(method.stroke_volume),
        )
        return [plugin for plugin in found if plugin]

    def _chosen(self) -> None:
        method = Method(
            estimator=self.estimator.currentData(), stroke_volume=self.stroke_volume.currentData()
        )
        kept = [p for p in self._plugins(method) if p in self._plugins(self.method)]
        settings = {
            k: v for k, v in self.method.settings.items() if any(k in p.defaults for p in kept)
        }
        self.method = replace(method, settings=settings)
        self._show()

    def _open_settings(self) -> None:
        def apply(settings: dict[str, Any]) -> None:
            self.method = replace(self.method, settings=settings)

        SettingsForm(self, self._plugins(self.method), self.method.settings, apply)


class MethodForm(Form):
    def __init__(self, parent: QWidget, panel: MethodPanel, use: Callable[[Method], None]) -> None:
        super().__init__(parent, "Method", 520)
        self.panel, self._before, self._use = panel, panel.method, use
        self.lay_out(panel)

    def apply(self) -> None:
        if self.panel.method != self._before:
            self._use(self.panel.method)
