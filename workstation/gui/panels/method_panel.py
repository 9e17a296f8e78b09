"""The choice of estimators, and what the running one says of itself."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QGridLayout, QProgressBar, QSizePolicy, QWidget

from workstation.gui.panels.settings_form import SettingsForm
from workstation.gui.widgets.plain import button, column, label, row, set_tip
from workstation.hosting.catalog import Catalog
from workstation.hosting.registry import PluginInfo
from workstation.model.results import Method, ModelRecord


class MethodPanel(QWidget):
    def __init__(self, choose: Callable[[Method], None]) -> None:
        super().__init__()
        self._choose = choose
        self._method, self._catalog = Method(), Catalog()
        self.estimator, self.stroke_volume = QComboBox(), QComboBox()
        self.settings = button("Settings", self._open_settings, tip="The estimators' parameters")
        self.model = label(role="muted")
        self.model.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._confidence = QProgressBar(textVisible=False)
        self._confidence.setFixedHeight(6)
        self._confidence_text = label(role="muted")
        grid = QGridLayout()
        grid.setVerticalSpacing(3)
        choices = (("ESTIMATOR", self.estimator), ("STROKE VOL.", self.stroke_volume))
        for place, (title, box) in enumerate(choices):
            box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            box.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            box.wheelEvent = lambda event: event.ignore()  # type: ignore[method-assign]
            box.activated.connect(self._chosen)
            grid.addWidget(label(title, "heading"), 0, place)
            grid.addWidget(box, 1, place)
            grid.setColumnStretch(place, 1)
        grid.addWidget(self.settings, 1, 2)
        confidence = row(self._confidence_text, self._confidence)
        self.setLayout(column(grid, self.model, confidence, spacing=4))
        self.show_method(self._method)

    def offer(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self.show_method(self._method)

    def show_method(self, method: Method) -> None:
        self._method = method
        for box, known, name in (
            (self.estimator, self._catalog.of_kind("estimator"), method.estimator),
            (
                self.stroke_volume,
                self._catalog.of_kind("stroke-volume estimator"),
                method.stroke_volume,
            ),
        ):
            box.clear()
            box.addItems(sorted({*known, name}, key=lambda each: (each != "auto", each)))
            box.setCurrentText(name)
            box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 30)
            set_tip(box, known[name].description if name in known else "")
        self.settings.setEnabled(bool(self._catalog.plugins))

    def hide_model(self) -> None:
        for widget in (self.model, self._confidence, self._confidence_text):
            widget.hide()

    def show_model(self, model: ModelRecord | None) -> None:
        text = f"{model.method}: {', '.join(model.lines)}" if model else ""
        self.model.setText(model.warning if model and model.warning else text)
        set_tip(self.model, f"{text}. {model.warning}" if model else "")
        confidence = model.confidence if model else math.nan
        known = math.isfinite(confidence)
        self._confidence.setValue(round(100 * confidence) if known else 0)
        self._confidence_text.setText(
            f"confidence {confidence:.0%}" if known else "confidence \u2013"
        )

    def _plugins(self, method: Method) -> list[PluginInfo]:
        found = (
            self._catalog.of_kind("estimator").get(method.estimator),
            self._catalog.of_kind("stroke-volume estimator").get(method.stroke_volume),
        )
        return [plugin for plugin in found if plugin]

    def _chosen(self) -> None:
        method = Method(
            estimator=self.estimator.currentText(), stroke_volume=self.stroke_volume.currentText()
        )
        kept = [p for p in self._plugins(method) if p in self._plugins(self._method)]
        settings = {
            k: v for k, v in self._method.settings.items() if any(k in p.defaults for p in kept)
        }
        self._use(replace(method, settings=settings))

    def _open_settings(self) -> None:
        method = self._method

        def apply(settings: dict[str, Any]) -> None:
            self._use(replace(method, settings=settings))

        SettingsForm(self, self._plugins(method), method.settings, apply)

    def _use(self, method: Method) -> None:
        self.show_method(method)
        self._choose(method)
