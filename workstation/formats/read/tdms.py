"""National Instruments TDMS."""

import logging
import re
from collections import defaultdict
from contextlib import suppress
from itertools import pairwise
from types import SimpleNamespace
from typing import Any, BinaryIO

import numpy as np

from workstation.formats.read.source import COUNTS, InputFile
from workstation.formats.read.text.time_column import Placement, holds_time, placement, unit_s_of
from workstation.formats.read.tracks import Tracks
from workstation.model.arrays import FloatArray
from workstation.model.recording import Recording

_PIECE = 1 << 20
_KNOWN_SINCE = np.datetime64("1971")  # an unset time is in 1904
_TIMING = ("wf_start_time", "wf_start_offset", "wf_increment")
_SHORTEST_PAUSE_S = 0.1
"""A program that stamps each piece by the computer's clock jitters by less."""

_Stated = list[tuple[int, dict[str, Any]]]
"""A channel's timing each time that it changed, with the first sample for which it holds."""


def is_tdms(head: bytes) -> bool:
    return head.startswith(b"TDSm")


def read_tdms(source: InputFile) -> Recording:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.console_handler.setLevel(logging.CRITICAL)
    tracks = Tracks(source)
    with (
        source.through("nptdms", "TDMS"),
        source.path.open("rb") as binary,
        TdmsFile.open(binary) as file,
    ):
        channels = [x for group in file.groups() for x in group.channels() if len(x)]
        if sum(map(len, channels)) > 8 * source.size:
            raise ValueError("it claims more samples than it can hold")
        if file.file_status.incomplete_final_segment:
            source.warn_cut()
        clocks = {x.group_name: x for x in reversed(channels) if _is_time(x)}
        channels = [
            x for x in channels if x is not clocks.get(x.group_name) and _is_signal(source, x)
        ]
        source.checked_channels(len(channels))
        stated = _stated_timings(source, binary, channels)
        times = [own[0][1].get("wf_start_time", _KNOWN_SINCE) for own in stated]
        began = min((time for time in times if time > _KNOWN_SINCE), default=None)
        started = "" if began is None else f"{np.datetime_as_string(began, 'ms')}+00:00"
        for number, channel in enumerate(channels):
            if channel.properties.get("wf_increment") and channel.group_name not in clocks:
                runs = _runs(source, stated[number], began)
            else:
                placed = _by_clock(source, channel, clocks.get(channel.group_name))
                firsts, started = [0, *(row for row, _ in placed.gaps)], started or placed.started
                runs = [
                    (x, placed.rate_hz, t)
                    for x, t in zip(firsts, placed.time_s(firsts), strict=True)
                ]
            scaled = _Scaled(source, channel)
            for (first, rate_hz, start_s), (stop, *_) in pairwise([*runs, (len(channel), 0, 0)]):
                track = tracks.block(number, channel.name, scaled.unit, rate_hz, start_s)
                for start in range(first, stop, _PIECE):
                    source.progress((number + start / len(channel)) / len(channels))
                    track.append(scaled.read(start, min(_PIECE, stop - start)))
    return tracks.recording(started)


def _raw_kind(channel: Any) -> str:
    """Its `dtype` would make the library look for its scale, and warn of one that we apply."""
    return str(channel._raw_data_dtype().kind)


def _is_signal(source: InputFile, channel: Any) -> bool:
    if not (is_numbers := channel.scaler_data_types or _raw_kind(channel) in "fiub"):
        source.warn(f"'{channel.name}' is not numbers, and was left out")
    return bool(is_numbers)


def _is_time(channel: Any) -> bool:
    """Whether it gives its group's times. LabVIEW states a step of 1 where it has none."""
    if channel.properties.get("wf_increment", 1) not in (0, 1) or _raw_kind(channel) not in "fiuM":
        return False
    unit = str(channel.properties.get("unit_string", ""))
    return channel.dtype.kind == "M" or holds_time(
        channel.name, unit, channel.read_data(0, 1000).astype(np.float64), is_first=False
    )


def _by_clock(source: InputFile, channel: Any, clock: Any) -> Placement:
    if clock is None or len(clock) != len(channel):
        if not (step_s := channel.properties.get("wf_increment")) and not source.rate_hz:
            raise source.bad(
                f"its TDMS channel '{channel.name}' states no rate. Give it with --rate"
            )
        return Placement(source.checked_rate(step_s or 1 / (source.rate_hz or 1)))
    if (times := clock[:]).dtype.kind != "M":
        unit_s = unit_s_of(clock.name, str(clock.properties.get("unit_string", "")))
        return placement(source, times.astype(np.float64), unit_s)
    placed = placement(source, (times - times[0]) / np.timedelta64(1, "s"), 1.0)
    return Placement(
        placed.rate_hz, 0.0, placed.gaps, f"{np.datetime_as_string(times[0], 'ms')}+00:00"
    )


def _stated_timings(source: InputFile, binary: BinaryIO, channels: list[Any]) -> list[_Stated]:
    """npTDMS keeps only each property's last value, so its reader is watched as it meets them."""
    from nptdms.reader import TdmsReader

    finals = {x.path: _watched(x.properties) for x in channels}
    known: dict[str, dict[str, Any]] = defaultdict(dict)
    stated: dict[str, _Stated] = defaultdict(list)
    counts: dict[str, int] = {}
    binary.seek(0)
    update = (reader := TdmsReader(binary))._update_object_properties

    def watch(properties: Any, *others: Any) -> None:
        update(properties, *others)
        for path in finals.keys() & (properties or {}).keys():
            old, new = known[path], known[path] | _watched(dict(properties[path]))
            changed = {key for key in old if old[key] != new[key]}
            if changed - {*_TIMING} and counts.get(path):
                source.warn(f"the scale of {path} changes, and the last was used throughout")
            if not changed:
                stated[path][-1:] = [(stated[path][-1][0] if stated[path] else 0, new)]
            elif changed & {*_TIMING}:
                stated[path].append((counts.get(path, 0), new))
            known[path] = new
        if all(known[path] == final for path, final in finals.items()):
            raise StopIteration  # nothing that follows differs
        counts.update((path, x.num_values) for path, x in reader.object_metadata.items())

    reader._update_object_properties = watch
    with suppress(StopIteration):
        reader.read_metadata()
    return [stated[x.path] or [(0, {})] for x in channels]


def _watched(properties: dict[str, Any]) -> dict[str, Any]:
    own = {k: v for k, v in properties.items() if k in _TIMING or k.startswith("NI_Scale[")}
    return {k: v.as_datetime64() if hasattr(v, "as_datetime64") else v for k, v in own.items()}


def _runs(source: InputFile, stated: _Stated, began: Any) -> list[tuple[int, float, float]]:
    """The first sample, the rate and the start of each unbroken run."""
    runs: list[tuple[int, float, float]] = []
    last_row, last_s = 0, 0.0
    for row, about in dict(stated).items():
        rate_hz = source.checked_rate(about.get("wf_increment") or stated[-1][1]["wf_increment"])
        time, start_s = (
            about.get("wf_start_time", _KNOWN_SINCE),
            float(about.get("wf_start_offset", 0)),
        )
        if time > _KNOWN_SINCE and began is not None:
            start_s += float((time - began) / np.timedelta64(1, "s"))
        late_s = start_s - last_s - (row - last_row) / runs[-1][1] if runs else np.inf
        if abs(late_s) > max(_SHORTEST_PAUSE_S, 1.5 / rate_hz) or rate_hz != runs[-1][1]:
            runs.append((row, rate_hz, start_s))
        last_row, last_s = row, start_s
    return runs


class _Scaled:
    """A channel's values, and the unit that they are really in."""

    def __init__(self, source: InputFile, channel: Any) -> None:
        from nptdms.scaling import get_scaling

        self._channel, about = channel, dict(channel.properties)
        self.unit = str(about.get("unit_string") or about.get("NI_UnitDescription", ""))
        owners = channel._group_properties, channel._file_properties
        about = next((dict(x) for x in (about, *owners) if _scale_kinds(x)), about)
        kinds = _scale_kinds(about)
        last = max(kinds, default=0)
        self._is_inverted = kinds.get(last) == "Reciprocal"
        if self._is_inverted:  # which the library lacks
            del kinds[last], about[f"NI_Scale[{last}]_Scale_Type"]
            about["NI_Number_Of_Scales"] = last
        self._scaling = get_scaling(about, {}, {})
        if not self._scaling and (kinds or channel.scaler_data_types):
            self.unit, self._is_inverted = COUNTS, False
            source.warn_unscaled(
                channel.name, f"has a scale that is not known ({', '.join(kinds.values())})"
            )

    def read(self, start: int, count: int) -> FloatArray:
        raw = self._channel.read_data(start, count, scaled=False)
        scalers = raw if isinstance(raw, dict) else None
        if self._scaling:
            values = self._scaling.scale(
                SimpleNamespace(data=None if scalers else raw, scaler_data=scalers)
            )
        else:
            values = next(iter(scalers.values())) if scalers else raw
        values = np.asarray(values, np.float64)
        return 1 / np.where(values == 0, np.nan, values) if self._is_inverted else values


def _scale_kinds(properties: Any) -> dict[int, str]:
    """The scales that are still to be applied, by their number."""
    found = {re.fullmatch(r"NI_Scale\[(\d+)\]_Scale_Type", key): x for key, x in properties.items()}
    is_due = properties.get("NI_Scaling_Status") != "scaled" and properties.get(
        "NI_Number_Of_Scales", 1
    )
    return {int(key[1]): str(kind) for key, kind in found.items() if key and is_due}
