"""What the lines above a table's samples say: its names, units, rate and date."""

import re
from collections.abc import Sequence

from workstation.formats.read.text import cells, clocks
from workstation.formats.read.text.time_column import TIME_NAME, UNITS_S

_UNIT = re.compile(
    r"[(\[].*[)\]]|mm ?hg|[kh]?pa|cm ?h2o|torr|m?bar|psi|[mu\u00b5\u03bc]?(v(olts?)?|l)"
    r"|.+/.+|%|bpm|hz|counts|.?\u00b0.|deg ?[cf]|a\.?u\.?|h+:m.*",
    re.IGNORECASE,
)
_BRACKETED = r"\s*(?:\((?P<a>[^()]*)\)|\[(?P<b>[^\[\]]*)\])"
_NAME_AND_UNIT = re.compile(rf"(?P<name>.*?\S){_BRACKETED}", re.S)
_SUFFIXED = re.compile(r"(?P<name>.+?)[\s_/,]+(?:in )?(?P<unit>[^\s_/,]+)")
_PRESSURE_UNITS = {"mmhg": "mmHg", "kpa": "kPa", "cmh2o": "cmH2O"}
_LISTED_COLUMNS = re.compile(r'"column": ?\[([^\]]*)\]')  # OpenSignals
_STATED = (
    r"(?:{})\w*\W{{0,3}}?(?P<before>(?<=[(\[])[^\W\d]{{1,4}})?[^\w\n]{{0,6}}"
    r"(?P<value>\d[\d.,]*(?:e[-+]?\d+)?)[ \t,;(\[]*(?P<after>[^\W\d]*)"
)
_RATE = re.compile(
    _STATED.format(
        r"(?:sampl|scan|acq|data)\w*[ _]?(?:rate|freq)|sampled at|abtast|chantillonnage|muestreo"
        r"|^\W*(?:rate|fs|frequency)\b"
    ),
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    _STATED.format(r"(?:sampl|scan)\w*[ _]?(?:interval|period)|^\W*(?:interval|delta.?t|dt)\b"),
    re.IGNORECASE,
)
_RATE_UNITS_HZ = {"": 1, "hz": 1, "sps": 1, "s": 1, "sa": 1, "samples": 1, "khz": 1000, "ks": 1000}


def headings(above: Sequence[list[str]], width: int) -> list[tuple[str, str]]:
    """(name, unit) from the last row that is wide enough, or the last two if that one is units."""
    if len(above) > 1 and _are_units(above[-1]) and len(above[-2]) >= width:
        units = [unit.strip("()[] -") for unit in above[-1]] + [""] * len(above[-2])
        named = map(name_and_unit, above[-2])
        return [(name, unit or own) for (name, own), unit in zip(named, units, strict=False)]
    wide = [row for row in above if len(row) >= width]
    return [name_and_unit(cell) for cell in wide[-1]] if wide else []


def listed_columns(lines: Sequence[str]) -> list[tuple[str, str]]:
    """The names in a header that is JSON."""
    lists = _LISTED_COLUMNS.findall("\n".join(lines))
    return [(name, "") for each in lists for name in re.findall('"([^"]*)"', each)]


def name_and_unit(heading: str) -> tuple[str, str]:
    heading = " ".join(heading[:300].replace("\uff08", "(").replace("\uff09", ")").split())
    for found in re.finditer(_BRACKETED, heading):  # as Ponemah's "Sys(mmHg):Pressure"
        unit = (found["a"] or found["b"] or "").strip()
        if found.start() and heading[found.end() :][:1] not in ("", " ") and _is_unit(unit):
            return heading[: found.start()] + heading[found.end() :], unit
    if ending := _NAME_AND_UNIT.fullmatch(heading):
        return ending["name"], (ending["a"] or ending["b"] or "").strip()
    if suffixed := _SUFFIXED.fullmatch(heading):
        name, unit = suffixed["name"], suffixed["unit"].lower()
        if unit in UNITS_S and TIME_NAME.fullmatch(name):
            return name, unit
        if unit in _PRESSURE_UNITS:
            return heading, _PRESSURE_UNITS[unit]
    return heading, ""


def stated_rate_hz(lines: Sequence[str], decimal: str) -> float | None:
    """The rate in a title row such as "Sampling Rate: 100.00Hz" or "Interval (ms),4"."""
    for line in (line[:2000] for line in lines):
        for pattern, units in ((_RATE, _RATE_UNITS_HZ), (_INTERVAL, UNITS_S)):
            if not (found := pattern.search(line)):
                continue
            text = found["value"].rstrip(",.")
            value = cells.number(text, decimal) or cells.number(text, cells.decimal_mark([text]))
            if value and (factor := units.get((found["before"] or found["after"]).lower())):
                return value * factor if pattern is _RATE else 1 / (value * factor)
    return None


def stated_start(lines: Sequence[str]) -> str:
    """The date and time in a title row, unless that says it is of the end or of the export."""
    others = re.compile(r"\b(last|end|stop|export|print|sav|modif|calib|birth)", re.IGNORECASE)
    return next(filter(None, (clocks.moment_in(x) for x in lines if not others.search(x))), "")


def _is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text)) or text.lower() in UNITS_S


def _are_units(row: list[str]) -> bool:
    filled = [cell for cell in row if cell.strip("-")]
    is_named = any(_NAME_AND_UNIT.fullmatch(cell[:300]) for cell in filled)
    return 2 * sum(map(_is_unit, filled)) >= len(filled) and not is_named
