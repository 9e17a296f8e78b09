"""Makes a rig with no file to edit."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QLineEdit, QTabWidget, QWidget

from workstation.devices.boards.line_monitor import Seen
from workstation.devices.discovery import Found, available_devices
from workstation.devices.kinds import DeviceType, device_type, kind_names
from workstation.devices.played import Played
from workstation.devices.rig import Rig, checked_rig
from workstation.gui.forms.subject_form import SubjectFields
from workstation.gui.setup.channel_table import ChannelTable
from workstation.gui.setup.device_panel import DevicePanel
from workstation.gui.setup.limits import LimitsPage
from workstation.gui.widgets.background import in_background, when_done
from workstation.gui.widgets.dialog import Form
from workstation.gui.widgets.plain import STRETCH, button, column, label, row
from workstation.live.rigs import open_rig, rigs_folder, save_rig, saved_rigs, update_rig
from workstation.model.channel import SITES
from workstation.model.errors import WorkstationError
from workstation.model.recording import OF_ONE_ANIMAL
from workstation.sessions.tables.quantities import Quantity
from workstation.sessions.writing.places import safe_name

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
        current: tuple[Rig, Path | None],
        quantities: Mapping[str, Quantity],
        sites: Sequence[str],
        use: Callable[[Rig, Path | None], None],
        free_port: Callable[[], bool],
    ) -> None:
        """`current` is the rig in use and its file. `use` is given the new ones."""
        super().__init__(parent, "Set up", 1040, "Preview")
        self._use, (self._rig, self._path), self._sites = use, current, sites
        self._is_simulated = False
        self._agreed: Path | None = None
        self.channels, self.limits = ChannelTable(sites), LimitsPage(quantities)
        self.devices: tuple[DevicePanel, ...] = ()
        kinds = self._loaded_kinds()
        real = {name: kind for name, kind in kinds.items() if not issubclass(kind, Played)}
        self.devices = (
            DevicePanel(kinds, self._suit, self._saw, free_port),
            DevicePanel({"": None, **real}, self._suit, lambda _: None, free_port),
        )
        self.animal = SubjectFields()
        self.animal.species.currentTextChanged.connect(self.limits.offer_for)
        self.saved = QComboBox(placeholderText="Open a saved rig")
        for path in saved_rigs():
            self.saved.addItem(path.stem, path)
        self.saved.setCurrentIndex(-1)
        self.saved.activated.connect(self._open_saved)
        self.name = QLineEdit(placeholderText="Such as Theatre 2")
        self.tabs = QTabWidget()
        self.tabs.addTab(self.devices[0], "1  Device")
        self.tabs.addTab(self._channels_page(), "2  Channels")
        self.tabs.addTab(self.animal, "3  Animal")
        self.tabs.addTab(self.limits, "Alarms")
        self.tabs.addTab(self.devices[1], "Second device")
        self.finished.connect(self._stop_looking)
        self.name.setMinimumWidth(260)
        self._show_rig(*current)
        self.lay_out(self.tabs, row(self.saved, STRETCH, label("Keep this rig as"), self.name))
        when_done(self, in_background(available_devices), self._offer)

    def apply(self) -> None:
        subject = self.animal.subject()
        content = {
            "species": subject.pop("species"),
            "device": self.devices[0].settings(),
            "second_device": self.devices[1].settings(),
            "channels": self.channels.channels(),
            "subject": subject,
            "analysis": self._rig.analysis,
            "calculated": self._rig.calculated,
            "layout": self._rig.layout,
            "alarms": self.limits.limits(),
        }
        rig = checked_rig(content, "This will not work", lambda: self._sites)
        path = self._saved_as(rig)
        self._stop_looking()
        self._use(rig, path)

    def _loaded_kinds(self) -> dict[str, DeviceType]:
        """Load every kind of device. One that fails is named, and left out."""
        kinds = {}
        for name in kind_names():
            try:
                kinds[name] = device_type(name)
            except WorkstationError as error:
                self.complaint.setText(str(error))
        return kinds

    def _saved_as(self, rig: Rig) -> Path | None:
        """Write the rig under the name that was typed, if there is one, and return its file."""
        if not (name := safe_name(self.name.text())):
            return None
        if self._path and name == safe_name(self._path.stem):
            update_rig(rig, self._path)
            return self._path
        path = rigs_folder() / f"{name}.toml"
        if path.exists() and path != self._agreed:
            self._agreed = path
            raise WorkstationError(
                f"A rig named {name} exists, perhaps with its calibration. Open it at the left, "
                "choose another name, or press Preview again to replace it."
            )
        save_rig(rig, path)
        return path

    def _channels_page(self) -> QWidget:
        def add() -> None:
            count = self.channels.rowCount()
            self.channels.add({"name": f"channel {count + 1}", "input": count, "unit": "mmHg"})

        buttons = row(button("Add", add), button("Remove", self.channels.remove_current), STRETCH)
        page = QWidget()
        page.setLayout(column(label(_GUIDE, "muted", wrap=True), self.channels, buttons, margin=12))
        return page

    def _show_rig(self, rig: Rig, path: Path | None) -> None:
        self._rig, self._path, self._is_simulated = rig, path, False
        self.name.setText(path.stem if path else "")
        self.animal.show_subject({**rig.subject, "species": rig.species})
        self.channels.show_channels([c.model_dump(exclude_unset=True) for c in rig.channels])
        for panel, device in zip(self.devices, (rig.device, rig.second_device), strict=True):
            panel.show_settings(device.model_dump(mode="json") if device else {})
        self.limits.show_limits(rig.alarms)
        self.limits.offer_for(rig.species)

    def _open_saved(self) -> None:
        """Show a saved rig. The animal that has been typed stays."""
        typed = {key: self.animal.boxes[key].text() for key in OF_ONE_ANIMAL}
        try:
            self._show_rig(open_rig(path := self.saved.currentData()), path)
        except WorkstationError as error:
            self.complaint.setText(str(error))
        for key, text in typed.items():
            self.animal.boxes[key].setText(text)
        self._suit()

    def _suit(self) -> None:
        kinds = [panel.kind.currentData() for panel in self.devices]
        first, second = (panel.chosen for panel in self.devices)
        has_wiring = any(kind and kind.takes_wiring for kind in (first, second))
        self.channels.suit(has_wiring=has_wiring, has_second=bool(second))
        was_simulated, self._is_simulated = self._is_simulated, kinds[0] == "simulator"
        if (
            first
            and not issubclass(first, Played)
            and (was_simulated or not self.channels.rowCount())
        ):
            self.channels.show_channels(_USUAL)
        if kinds[0] != "simulator" and self.animal.boxes["id"].text().startswith("Simulated"):
            self.animal.boxes["id"].clear()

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
