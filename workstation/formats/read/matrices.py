"""Channels from named vectors and matrices, such as a MATLAB workspace holds."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from workstation.formats.read.source import InputFile
from workstation.formats.read.spool import WithGaps
from workstation.formats.read.text.headings import name_and_unit
from workstation.formats.read.text.time_column import holds_time, placement, unit_s_of
from workstation.model.channel import Channel
from workstation.model.recording import Recording

_RATE_NAME = re.compile(r"fs|f_s|sr|s?rate|s?freq|(sampl[a-z]*)_?(rate|freq[a-z]*)", re.IGNORECASE)
_LABELS_NAME = re.compile(r"(channel_?|ch_?)?(labels|names|titles)|channels", re.IGNORECASE)
_SAMPLED_ROWS = 1000


def names_in(content: Mapping[str, Any]) -> list[str]:
    """Name those that could be samples."""
    return [
        name
        for name, x in content.items()
        if x.dtype.kind in "fiub" and x.size > 1 and np.squeeze(x).ndim <= 2
    ]


def read_matrices(source: InputFile, content: Mapping[str, Any]) -> Recording:
    """Read the chosen variable, or else all that are as long as the largest."""
    if not (names := names_in(content)):
        raise source.bad(
            "it is a MATLAB file with no matrix of numbers. For a table T, in MATLAB run: "
            "writetable(T, 'T.csv')"
        )
    lengths = {name: max(content[name].shape) for name in names}
    wanted = _wanted(source, names) or [max(names, key=lambda name: content[name].size)]
    length = Counter(lengths[name] for name in wanted).most_common(1)[0][0]
    alike = [name for name in names if lengths[name] == length]
    if others := [x for x in (wanted if source.part else names) if x not in alike]:
        source.warn(f"these were left out. Choose one with --variable: {', '.join(others[:30])}")
    columns = [(x, *column) for x in alike for column in _columns(source, content, x)]
    times = next((column for column in columns if _is_time(column, columns)), None)
    unit_s = unit_s_of(times[1], times[2]) if times else None
    values = times[3].astype(np.float64) if times else None
    placed = placement(source, values, unit_s, _stated_hz(content, [*wanted, *alike]))
    kept = [x for x in columns if x is not times and (x[0] in wanted or not source.part)]
    if not kept:
        raise source.bad(f"'{wanted[0]}' holds only times. Choose from: {', '.join(names)}")
    samples = [source.spool() for _ in range(source.checked_channels(len(kept)))]
    for spool, (*_, values) in zip(samples, kept, strict=True):
        spool.append(np.where(np.isfinite(values), values, np.nan))
    return Recording(
        channels=[
            Channel(name=name, unit=unit, rate_hz=placed.rate_hz, start_s=placed.start_s)
            for _, name, unit, _ in kept
        ],
        samples=[WithGaps(spool, placed.gaps) for spool in samples],
        started=placed.started,
    )


def _wanted(source: InputFile, names: list[str]) -> list[str]:
    """The chosen variable, or a chosen struct's fields."""
    fields = [x for x in names if source.part and re.match(rf"{re.escape(source.part)}[.({{]", x)]
    return fields or ([source.chosen("variable", names)] if source.part else [])


def _beside(content: Mapping[str, Any], name: str, pattern: re.Pattern[str]) -> list[Any]:
    """The values whose names match, in the same struct as `name` first."""
    owner = name.rpartition(".")[0]
    keys = [key for key in content if pattern.fullmatch(key.rpartition(".")[2])]
    return [
        content[key] for scope in (owner, "") for key in keys if key.rpartition(".")[0] == scope
    ]


def _stated_hz(content: Mapping[str, Any], names: list[str]) -> float | None:
    found = (x for name in names for x in _beside(content, name, _RATE_NAME))
    rates = (x for x in found if x.size == 1 and x.dtype.kind in "fiu")
    return next((float(x.item()) for x in rates if x.item() > 0), None)


def _columns(
    source: InputFile, content: Mapping[str, Any], name: str
) -> list[tuple[str, str, Any]]:
    """Each channel's name, unit and values. The longer side of a matrix is its time."""
    matrix = np.atleast_2d(np.squeeze(content[name]))
    rows = matrix.T if len(matrix) > matrix.shape[1] else matrix
    labels, units = (
        next(
            (x for x in _beside(content, name, key) if x.dtype.kind == "U" and x.size == len(rows)),
            (),
        )
        for key in (_LABELS_NAME, re.compile("units?", re.IGNORECASE))
    )
    found = []
    for number in range(source.checked_channels(len(rows))):
        label = name if len(rows) == 1 else f"{name} {number + 1}"
        label, unit = name_and_unit(str(labels[number]) if len(labels) else label)
        found.append((label, str(units[number]).strip() if len(units) else unit, rows[number]))
    return found


def _is_time(column: tuple[str, str, str, Any], columns: list[tuple[str, str, str, Any]]) -> bool:
    variable, name, unit, values = column
    own = [each for each in columns if each[0] == variable]
    if len(columns) < 2 or not np.isfinite(values).all():
        return False
    name = "" if name == f"{variable} 1" else name.rpartition(".")[2]
    sample = values[:_SAMPLED_ROWS].astype(np.float64)
    return holds_time(name, unit, sample, is_first=len(own) > 1 and column is own[0])
