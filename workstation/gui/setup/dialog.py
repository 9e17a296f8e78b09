"""Makes a rig with no file to edit."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import Any

from PySide6.QtWidgets import QComboBox, QFormLayout, QLineEdit, QTabWidget, QWidget

from workstation.devices.discovery import Found, available_devices
from workstation.devices.line_monitor import Seen
from workstation.devices.rig import Rig, checked_rig
from workstation.gui.setup.channel_table import ChannelTable
from workstation.gui.setup.device_panel import DevicePanel
from workstation.gui.setup.limits import LimitsPage
from workstation.gui.widgets.background import in_background, when_done
from workstation.gui.widgets.dialog import Form, typed_number
from workstation.gui.widgets.plain import STRETCH, button, column, label, row
from workstation.live.rigs import open_rig, rigs_folder, save_rig, saved_rigs
from workstation.model.channel import SITES
from workstation.model.errors import WorkstationError
from workstation.model.species import SPECIES
from workstation.sessions.places import safe_name
from workstation.sessions.quantities import Quantity

_HARDWARE = ("serial-lines", "nidaq", "dataq")
_SUBJECT = {
    "id": "Animal ID",
    "weight_kg": "Weight (kg)",
    "operator": "Operator",
    "protocol": "Protocol",
}
_USUAL = [
    {"name": site, "site": site, "input": i, "unit": "mmHg"}
    for i, site in enumerate(("radial", "femoral"))
]
_GUIDE = (
    "Give each channel its site, which decides what is measured. Inputs count from 0. Leave gain "
    "and offset empty, and calibrate in the preview. The path from the aortic valve gives pulse "
    "wave velocity."
)


class SetupDialog(Form):
    def __init__(
        self,
        parent: QWidget,
        rig: Rig,
        quantities: Mapping[str, Quantity],
        sites: Sequence[str],
        use: Callable[[Rig], None],
    ) -> None:
        super().__init__(parent, "Set up", 1040, "Preview")
        self._use, self._rig, self._sites = use, rig, sites
        self._is_simulated = False
        self.channels, self.limits = ChannelTable(sites), LimitsPage(quantities)
        self.devices: tuple[DevicePanel, ...] = ()
        self.devices = (
            DevicePanel((*_HARDWARE, "replay", "simulator"), self._suit, self._saw),
            DevicePanel(("", *_HARDWARE), self._suit, lambda _: None),
        )
        self.species = QComboBox()
        self.species.addItems(list(SPECIES))
        self.subject = {key: QLineEdit() for key in _SUBJECT}
        self.saved = QComboBox(placeholderText="Open a saved rig")
        for path in saved_rigs():
            self.saved.addItem(path.stem, path)
        self.saved.setCurrentIndex(-1)
        self.saved.activated.connect(self._open_saved)
        self.name = QLineEdit(placeholderText="A name, to save this rig as")
        self.tabs = QTabWidget()
        self.tabs.addTab(self.devices[0], "1  Device")
        self.tabs.addTab(self._channels_page(), "2  Channels")
        self.tabs.addTab(self._animal_page(), "3  Animal")
        self.tabs.addTab(self.limits, "Alarms")
        self.tabs.addTab(self.devices[1], "Second device")
        self.finished.connect(self._stop_looking)
        self.lay_out(self.tabs, row(self.saved, STRETCH, self.name))
        self.name.setMinimumWidth(260)
        self._show_rig(rig)
        when_done(self, in_background(available_devices), self._offer)

    def apply(self) -> None:
        typed: dict[str, Any] = {key: box.text().strip() for key, box in self.subject.items()}
        if typed["weight_kg"]:
            typed["weight_kg"] = typed_number(typed["weight_kg"], "The weight")
        content = {
            "species": self.species.currentText(),
            "device": self.devices[0].settings(),
            "second_device": self.devices[1].settings(),
            "channels": self.channels.channels(),
            "subject": {key: value for key, value in (self._rig.subject | typed).items() if value},
            "analysis": self._rig.analysis,
            "calculated": self._rig.calculated,
            "layout": self._rig.layout,
            "alarms": self.limits.limits(),
        }
        rig = checked_rig(content, "This will not work", lambda: self._sites)
        if name := safe_name(self.name.text()):
            save_rig(rig, rigs_folder() / f"{name}.toml")
        self._stop_looking()
        self._use(rig)

    def _channels_page(self) -> QWidget:
        def add() -> None:
            count = self.channels.rowCount()
            self.channels.add({"name": f"channel {count + 1}", "input": count, "unit": "mmHg"})

        buttons = row(button("Add", add), button("Remove", self.channels.remove_current), STRETCH)
        page = QWidget()
        page.setLayout(column(label(_GUIDE, "muted", wrap=True), self.channels, buttons, margin=12))
        return page

    def _animal_page(self) -> QWidget:
        form = QFormLayout(page := QWidget())
        form.addRow("Species", self.species)
        for key, box in self.subject.items():
            form.addRow(_SUBJECT[key], box)
        return page

    def _show_rig(self, rig: Rig) -> None:
        self._rig, self._is_simulated = rig, False
        self.channels.show_channels([c.model_dump(exclude_unset=True) for c in rig.channels])
        for panel, device in zip(self.devices, (rig.device, rig.second_device), strict=True):
            panel.show_settings(device.model_dump(mode="json") if device else {})
        self.species.setCurrentText(rig.species)
        self.limits.show_limits(rig.alarms)
        for key, box in self.subject.items():
            box.setText(str(rig.subject.get(key, "")))

    def _open_saved(self) -> None:
        try:
            self._show_rig(open_rig(self.saved.currentData()))
        except WorkstationError as error:
            self.complaint.setText(str(error))

    def _suit(self) -> None:
        kinds = [panel.kind.currentData() for panel in self.devices]
        self.channels.suit(has_ni="nidaq" in kinds, has_second=bool(kinds[1]))
        was_simulated, self._is_simulated = self._is_simulated, kinds[0] == "simulator"
        if kinds[0] in _HARDWARE and (was_simulated or not self.channels.rowCount()):
            self.channels.show_channels(_USUAL)
        if kinds[0] != "simulator" and self.subject["id"].text().startswith("Simulated"):
            self.subject["id"].clear()

    def _saw(self, seen: Seen) -> None:
        """Channels that the user has not touched follow the lines."""
        if self.channels.channels() == _USUAL and (
            any(seen.names) or len(seen.names) != len(_USUAL)
        ):
            names = [name or f"channel {i + 1}" for i, name in enumerate(seen.names)]
            self.channels.show_channels(
                [
                    {
                        "name": name,
                        "site": name.lower() if name.lower() in SITES else None,
                        "input": i,
                        "unit": "mmHg",
                    }
                    for i, name in enumerate(names)
                ]
            )

    def _offer(self, found: Future[list[Found]]) -> None:
        for panel in self.devices:
            panel.offer(found.result())

    def _stop_looking(self) -> None:
        for panel in self.devices:
            panel.stop_looking()
