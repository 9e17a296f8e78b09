"""The rig file: which device, which channels, which animal."""

import re
import tomllib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict
from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated, Any, Self

import tomli_w
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationError,
    model_validator,
)

from workstation.devices.kinds import device_type
from workstation.devices.played import Played
from workstation.devices.rig_text import rig_text
from workstation.model.calibration import ZEROED, Calibration
from workstation.model.channel import MAX_CHANNELS, SITES
from workstation.model.errors import WorkstationError, explain_invalid, unknown
from workstation.model.recipe import RECIPE_KINDS, Recipe
from workstation.model.recording import SUBJECT_TITLES
from workstation.model.results.analysis import Method
from workstation.model.rigs.channels import WIRING_KEYS, RigChannel, Section, sampled
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.model.rigs.limits import AlarmLimits
from workstation.model.species import SPECIES
from workstation.plugin_api.devices import Device, DeviceSettings

_DEVICE_KEYS = ("device", "second_device")

_LARGEST_EXACT = 2**53
"""A larger whole number would lose digits in the programs that read a session."""


def _among(kind: str, known: tuple[str, ...]) -> AfterValidator:
    def check(name: str) -> str:
        if name.strip().lower() not in known:
            raise ValueError(str(unknown(kind, name, known)))
        return name.strip().lower()

    return AfterValidator(check)


class RigRecipe(Section):
    """A [[calculated]] section."""

    name: str = Field(min_length=1)
    kind: Annotated[str, _among("calculation", RECIPE_KINDS)]
    source: str
    minus: str = ""
    hz: float = Field(default=0, ge=0)


class AnalysisSettings(Section):
    estimator: str = "auto"
    stroke_volume: str = "auto"
    settings: dict[str, Any] = Field(default_factory=dict)

    @classmethod
    def of(cls, method: Method) -> Self:
        return cls(**asdict(method))

    @property
    def method(self) -> Method:
        return Method(**self.model_dump())


def _settings_of_its_kind(stated: Any) -> Any:
    if not isinstance(stated, dict):
        return stated
    if "kind" not in stated:
        raise ValueError('give its kind, such as kind = "nidaq"')
    try:
        return device_type(str(stated["kind"])).Settings.model_validate(stated)
    except WorkstationError as error:
        raise ValueError(str(error)) from error


def _as_typed(key: str, value: Any) -> Any:
    """Make a text of an unquoted fact that is no quantity, such as a date or an ID."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, date | time):
        return str(value)
    if isinstance(value, int) and (key in SUBJECT_TITLES or abs(value) > _LARGEST_EXACT):
        return str(value)
    return value


def _as_meant(subject: Any) -> Any:
    """Keep each fact as it was typed, and make the weight a number of kilograms."""
    if not isinstance(subject, dict):
        return subject
    meant = {key: _as_typed(key, value) for key, value in subject.items()}
    typed = re.fullmatch(r"\s*(\d*[.,]?\d+)\s*(kg|g)?\s*", str(subject.get("weight_kg")), re.I)
    if typed:
        meant["weight_kg"] = float(typed[1].replace(",", ".")) / (
            1000 if typed[2] in ("g", "G") else 1
        )
    return meant


AnySettings = Annotated[SerializeAsAny[DeviceSettings], BeforeValidator(_settings_of_its_kind)]


class Rig(Section):
    species: Annotated[str, _among("species", tuple(SPECIES))]
    device: AnySettings
    second_device: AnySettings | None = None
    channels: tuple[RigChannel, ...] = ()
    calculated: tuple[RigRecipe, ...] = ()
    subject: Annotated[dict[str, str | int | float], BeforeValidator(_as_meant)] = Field(
        default_factory=dict
    )
    analysis: AnalysisSettings = AnalysisSettings()
    alarms: AlarmLimits = AlarmLimits()
    layout: ChartLayout = Field(default_factory=ChartLayout)

    def devices(self) -> list[tuple[DeviceSettings, tuple[RigChannel, ...]]]:
        """List each device's settings, with its own channels."""
        present = filter(None, (self.device, self.second_device))
        return [
            (device, tuple(c for c in self.channels if c.device == number))
            for number, device in enumerate(present, 1)
        ]

    @property
    def is_hardware(self) -> bool:
        return not issubclass(device_type(self.device.kind), Played)

    def made_devices(self) -> list[Device[Any]]:
        """Make each device, which touches no hardware yet."""
        return [device_type(x.kind)(x, channels) for x, channels in self.devices()]

    def __reduce__(self) -> tuple[Any, ...]:
        """Go to another process as plain data, since that has not loaded a user's device."""
        return Rig.model_validate, (self.as_stored(),)

    @property
    def recipes(self) -> list[Recipe]:
        made = (Recipe(index=i, **x.model_dump()) for i, x in enumerate(self.calculated))
        return [recipe.suited_to(SPECIES[self.species]) for recipe in made]

    @model_validator(mode="after")
    def _fits(self) -> Self:
        names = [channel.name for channel in self.channels]
        if len(names) > MAX_CHANNELS:
            raise ValueError(f"channels: there are {len(names)}, and the limit is {MAX_CHANNELS}")
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"channels: two are named '{repeated[0]}'; rename one")
        if not self.second_device and any(channel.device == 2 for channel in self.channels):
            raise ValueError("second_device: a channel has device = 2, so add this section")
        for key, (device, channels) in zip(_DEVICE_KEYS, self.devices(), strict=False):
            is_hardware = not issubclass(device_type(device.kind), Played)
            if self.second_device and not is_hardware:
                raise ValueError(
                    f"{key}.kind: a {device.kind} cannot be joined with another device"
                )
            if is_hardware and not channels:
                which = " with device = 2" if key != "device" else ""
                raise ValueError(
                    f"channels: add a [[channels]] section{which} for each value to record"
                )
            _require_fit(key, device, channels)
        return self

    def calibrated(self, steps: Iterable[Calibration]) -> Self:
        """Return the rig with the gain and offset of each channel's last step."""
        last, now = (
            {x.channel: x for x in steps},
            datetime.now().astimezone().replace(microsecond=0),
        )

        def changed(channel: RigChannel) -> RigChannel:
            if not (step := last.get(channel.name)):
                return channel
            is_zero = step.text.startswith(ZEROED)
            times = {"zeroed": now} if is_zero else {"zeroed": now, "calibrated": now}
            return channel.model_copy(update={"gain": step.gain, "offset": step.offset, **times})

        return self.model_copy(update={"channels": tuple(map(changed, self.channels))})

    def uncalibrated(self) -> list[str]:
        """Name the channels that would be recorded as raw values."""
        return [
            channel.name
            for device in self.made_devices()
            for channel in device.channels
            if sampled(channel, 1.0, raw_unit=device.raw_unit).raw_unit
        ]

    def with_recipes(self, recipes: Iterable[Recipe]) -> Self:
        made = (RigRecipe(**{k: v for k, v in asdict(x).items() if k != "index"}) for x in recipes)
        return self.model_copy(update={"calculated": tuple(made)})

    def as_toml(self) -> str:
        return tomli_w.dumps(self.as_stored())

    def as_stored(self) -> dict[str, Any]:
        """What its file holds."""
        stored = self.model_dump(mode="json", exclude_none=True)
        stored["channels"] = [
            c.model_dump(exclude_unset=True, exclude_none=True) for c in self.channels
        ]
        for key, part in (("alarms", self.alarms), ("layout", self.layout)):
            stored[key] = part.model_dump(mode="json", exclude_defaults=True)
        return {key: value for key, value in stored.items() if value}


def _require_fit(key: str, settings: DeviceSettings, channels: tuple[RigChannel, ...]) -> None:
    kind = device_type(settings.kind)
    for channel in () if kind.takes_wiring else channels:
        if any(getattr(channel, name) for name in WIRING_KEYS):
            raise ValueError(
                f"channels: '{channel.name}': only an NI input has bridge, terminal or range_v; "
                "remove it"
            )
    try:
        device = kind(settings, channels)
    except (ValueError, WorkstationError) as error:
        raise ValueError(f"{key}: {error}") from error
    if key != "device" and getattr(device, "output", None):
        raise ValueError(f"{key}: only the first device can drive the cuffs")


Sites = Callable[[], Sequence[str]]
"""Lists every site. It is asked only about one that is not built in."""


def checked_rig(
    content: dict[str, Any], source: str = "The rig", sites: Sites = lambda: SITES
) -> Rig:
    try:
        rig = Rig.model_validate(content)
    except ValidationError as error:
        raise WorkstationError(f"{source}: {explain_invalid(error)}.") from None
    for number, channel in enumerate(rig.channels, 1):
        if channel.site not in (*SITES, "") and channel.site not in (known := sites()):
            complaint = str(unknown("site", channel.site, known))
            raise WorkstationError(f"{source}: channels.{number}.site: {complaint}")
    return rig


def load_rig(path: Path, sites: Sites = lambda: SITES) -> Rig:
    """Read a rig. A file that its device names is found relative to it."""
    rig = checked_rig(tomllib.loads(rig_text(path)), str(path), sites)
    files = {key: path.resolve().parent / x for key, x in rig.device if isinstance(x, Path)}
    return rig.model_copy(update={"device": rig.device.model_copy(update=files)})
