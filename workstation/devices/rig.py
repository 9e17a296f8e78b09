"""The rig file: which device, which channels, which animal."""

import re
import tomllib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    AfterValidator,
    AwareDatetime,
    Field,
    ValidationError,
    model_validator,
)

from workstation.devices.settings import (
    DEVICE_KINDS,
    DataqSettings,
    DeviceSettings,
    NidaqSettings,
    ReplaySettings,
    Section,
    SerialLinesSettings,
    SimulatorSettings,
    Terminal,
)
from workstation.model.calibration import ZEROED, Calibration
from workstation.model.channel import MAX_CHANNELS, MAX_DISTANCE_CM, SITES, Channel
from workstation.model.chart_layout import ChartLayout
from workstation.model.cuff import COMMAND_SITE, CUFF_SITES
from workstation.model.errors import WorkstationError, explain_invalid, file_error, unknown
from workstation.model.recipe import RECIPE_KINDS, Recipe
from workstation.model.results import Method
from workstation.model.species import SPECIES
from workstation.model.text import decoded

_DEVICE_KEYS = ("device", "second_device")
_FEWEST_BYTES_A_FIELD = 4  # three digits and a separator
_BITS_A_BYTE = 10
_USUAL_MMHG_PER_V_V = 1 / 5e-6  # the sensitivity of disposable blood pressure transducers


def _among(kind: str, known: tuple[str, ...]) -> AfterValidator:
    def check(name: str) -> str:
        if name not in known:
            raise ValueError(str(unknown(kind, name, known)))
        return name

    return AfterValidator(check)


class RigChannel(Section):
    name: str = Field(min_length=1)
    site: str = ""
    input: int | str | None = None
    """A position from 0, or a name. Left out, it is the channel's own name or position."""
    device: Literal[1, 2] = 1
    unit: str = "mmHg"
    gain: float = 1.0
    offset: float = 0.0
    distance_cm: float | None = Field(default=None, ge=0, le=MAX_DISTANCE_CM)
    terminal: Terminal | None = None
    range_v: float | None = Field(default=None, gt=0)
    bridge: bool = False
    """These three are for an NI input. The first two replace the device's own."""
    calibrated: AwareDatetime | None = None
    zeroed: AwareDatetime | None = None
    """When the window last set its gain, and its offset."""

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if self.gain == 0:
            raise ValueError("gain must not be 0")
        if isinstance(self.input, int) and self.input < 0:
            raise ValueError("input counts from 0")
        return self

    def sampled_at(self, rate_hz: float, start_s: float = 0.0) -> Channel:
        own = self.model_dump(include={"name", "site", "unit", "gain", "offset", "distance_cm"})
        return Channel(**own, rate_hz=rate_hz, start_s=start_s)

    def raw_at(self, rate_hz: float, start_s: float = 0.0, raw_unit: str = "V") -> Channel:
        """Raw values are no pressure until the rig or a calibration gives a gain."""
        channel = self.sampled_at(rate_hz, start_s)
        raw_unit = "V/V" if self.bridge else raw_unit
        if "gain" in self.model_fields_set or self.unit in (
            raw_unit,
            "V/V" if self.bridge else "V",
        ):
            return channel
        if self.bridge and channel.mmhg_per_unit:
            return replace(channel, gain=_USUAL_MMHG_PER_V_V / channel.mmhg_per_unit)
        return replace(channel, raw_unit=raw_unit)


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


def _in_order(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("the low limit must come first, and be below the high one")
    return limits


Limits = Annotated[tuple[float, float], AfterValidator(_in_order)]


class AlarmLimits(Section):
    """The lowest and highest that raise no alarm: of the aortic beats, and of any channel."""

    systolic_mmhg: Limits | None = None
    diastolic_mmhg: Limits | None = None
    mean_mmhg: Limits | None = None
    rate_bpm: Limits | None = None
    channels: dict[str, dict[str, Limits]] = Field(default_factory=dict)
    """By the name of a measured table, and then of its column."""

    def by_table(self) -> dict[str, dict[str, tuple[float, float]]]:
        """Those that are set. The aortic beats are the table with no name."""
        aortic = {name: pair for name, pair in self if pair and name != "channels"}
        return {table: limits for table, limits in {"": aortic, **self.channels}.items() if limits}


class Rig(Section):
    species: Annotated[str, _among("species", tuple(SPECIES))]
    device: DeviceSettings
    second_device: DeviceSettings | None = None
    channels: tuple[RigChannel, ...] = ()
    calculated: tuple[RigRecipe, ...] = ()
    subject: dict[str, str | float] = Field(default_factory=dict)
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
        return not isinstance(self.device, ReplaySettings | SimulatorSettings)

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
            is_hardware = not isinstance(device, ReplaySettings | SimulatorSettings)
            if self.second_device and not is_hardware:
                raise ValueError(
                    f"{key}.kind: a {device.kind} cannot be joined with another device"
                )
            if is_hardware and not channels:
                which = " with device = 2" if key != "device" else ""
                raise ValueError(
                    f"channels: add a [[channels]] section{which} for each value to record"
                )
            _require_inputs(key, device, channels)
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
            for device, channels in self.devices()
            if isinstance(device, NidaqSettings | DataqSettings)
            or getattr(device, "values", "") == "raw"
            for channel in channels
            if channel.raw_at(1.0).raw_unit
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


def _require_inputs(key: str, device: DeviceSettings, channels: tuple[RigChannel, ...]) -> None:
    for position, channel in enumerate(channels):
        where = f"channels: '{channel.name}'"
        if not isinstance(device, NidaqSettings):
            if channel.bridge or channel.terminal or channel.range_v:
                raise ValueError(
                    f"{where}: only an NI input has bridge, terminal or range_v; remove it"
                )
        elif device.input_name(channel.input, position).startswith("/"):
            raise ValueError(f'{where}: write input = "Dev1/ai0", or give {key}.name = "Dev1"')
        if isinstance(device, DataqSettings) and channel.input not in (None, *range(8)):
            raise ValueError(f"{where}: a DATAQ input is a number from 0 to 7")
    if isinstance(device, SerialLinesSettings):
        _require_baud(key, device, channels)
    if isinstance(device, NidaqSettings) and device.cuff_outputs:
        sites = (*CUFF_SITES, COMMAND_SITE)
        if key != "device" or not {channel.site for channel in channels}.issuperset(sites):
            raise ValueError(
                f"{key}.cuff_outputs: the first device must drive the cuffs, and have a channel at "
                f"each of these sites: {', '.join(sites)}"
            )


def _require_baud(key: str, device: SerialLinesSettings, channels: tuple[RigChannel, ...]) -> None:
    positions = [c.input + 1 for c in channels if isinstance(c.input, int)]
    fields = max([len({c.input if c.input is not None else c.name for c in channels}), *positions])
    needed = (fields + device.counter) * _FEWEST_BYTES_A_FIELD * _BITS_A_BYTE * device.rate_hz
    if needed > device.baud:
        raise ValueError(
            f"{key}.baud: {device.baud} baud cannot carry {device.rate_hz:g} lines of {fields} "
            f"values a second, which need {needed:.0f} or more. Raise baud or lower rate_hz"
        )


Sites = Callable[[], Sequence[str]]
"""Lists every site. It is asked only about one that is not built in."""


def checked_rig(
    content: dict[str, Any], source: str = "The rig", sites: Sites = lambda: SITES
) -> Rig:
    try:
        rig = Rig.model_validate(content)
    except ValidationError as error:
        kinds = "|".join(DEVICE_KINDS)
        complaint = re.sub(rf"device\.({kinds})\.", "device.", explain_invalid(error))
        raise WorkstationError(f"{source}: {complaint}.") from None
    for number, channel in enumerate(rig.channels, 1):
        if channel.site not in (*SITES, "") and channel.site not in (known := sites()):
            complaint = str(unknown("site", channel.site, known))
            raise WorkstationError(f"{source}: channels.{number}.site: {complaint}")
    return rig


def load_rig(path: Path, sites: Sites = lambda: SITES) -> Rig:
    """A replay's file is found relative to the rig file."""
    try:
        content = tomllib.loads(decoded(path.read_bytes()))
    except OSError as error:
        raise file_error("read", path, error) from error
    except tomllib.TOMLDecodeError as error:
        raise WorkstationError(f"{path} is not a valid rig file: {error}.") from None
    rig = checked_rig(content, str(path), sites)
    if isinstance(rig.device, ReplaySettings):
        device = rig.device.model_copy(update={"file": path.resolve().parent / rig.device.file})
        return rig.model_copy(update={"device": device})
    return rig


def chosen_from(
    offered: list[Channel], wanted: tuple[RigChannel, ...]
) -> list[tuple[int, Channel]]:
    """The rig's channels among those of a file or the simulator, or all if the rig lists none."""
    names = [channel.name for channel in offered]
    chosen = []
    for channel in wanted:
        key = channel.name if channel.input is None else channel.input
        if key not in (*names, *range(len(names))):
            raise unknown("input", str(key), names)
        source = offered[index := key if isinstance(key, int) else names.index(key)]
        inherited = {"site": source.site, "unit": source.unit, "distance_cm": source.distance_cm}
        stated = channel.model_dump(exclude_unset=True)
        merged = RigChannel.model_validate(inherited | stated)
        chosen.append((index, merged.sampled_at(source.rate_hz, source.start_s)))
    return chosen or list(enumerate(offered))
