"""Words the warnings that a table's rows carry."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from workstation.model.sheet import shown_text
from workstation.sessions.tables.values import NOT_MEASURABLE, PooledOutput, Statistic


def percent(share: float) -> float:
    return 100 * share


def whole_percent(share: float) -> int:
    """Round down, so that a share that is warned of never reads as 80%."""
    return math.floor(percent(share) + 1e-6)


def value_warning(statistic: Statistic, period: int) -> str:
    """Say how little of a period one value covers, and why; empty if it covers enough."""
    if not statistic.reasons[period]:
        return ""
    return f"It {_covers([statistic], period)}."


def coverage_warnings(tables: Iterable[PooledOutput], period: int) -> list[str]:
    """Say which outputs, or which of their values, cover too little of a period."""
    by_reason = defaultdict(list)
    for table in tables:
        by_reason[table.cycles.reasons[period]].append(table)
    whole = by_reason.pop("", [])
    return [
        *(_of_outputs(own, period) for own in by_reason.values()),
        *(text for table in whole for text in _of_values(table, period)),
    ]


def shortfall_text(table: PooledOutput, period: int) -> str:
    """Say briefly what of one output covers too little of a period; empty if nothing does."""
    if table.cycles.reasons[period]:
        return _covers([table.cycles], period)
    return " ".join(text.removeprefix(f"{table.name}: ") for text in _of_values(table, period))


def sentences(texts: Iterable[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, texts)))


def _of_outputs(tables: Sequence[PooledOutput], period: int) -> str:
    """Word one sentence for outputs that fall short for one reason."""
    names = ", ".join(table.name for table in tables)
    text = f"{names} {_covers([table.cycles for table in tables], period)}"
    averages_mmhg = {x.name: float(x.average.pooled.values[period]) for x in tables if x.average}
    averages = [
        f"{shown_text(mmhg)} mmHg for {name}"
        for name, mmhg in averages_mmhg.items()
        if math.isfinite(mmhg)
    ]
    return f"{text}; the time average is {', '.join(averages)}." if averages else f"{text}."


def _of_values(table: PooledOutput, period: int) -> list[str]:
    by_reason = defaultdict(list)
    for statistic in table.statistics:
        if _is_worth_a_warning(statistic, period):
            by_reason[statistic.reasons[period]].append(statistic)
    return [
        f"{table.name}: {', '.join(x.quantity.column.title for x in own)} {_covers(own, period)}."
        for own in by_reason.values()
    ]


def _is_worth_a_warning(statistic: Statistic, period: int) -> bool:
    """A value that sound cycles merely lack misleads nobody if it is absent, or often lapses."""
    if statistic.reasons[period] != NOT_MEASURABLE:
        return bool(statistic.reasons[period])
    is_given = math.isfinite(statistic.pooled.values[period])
    return is_given and not statistic.quantity.column.may_lapse


def _covers(statistics: Sequence[Statistic], period: int) -> str:
    percents = sorted(whole_percent(x.pooled.covered[period]) for x in statistics)
    covered = " to ".join(map(str, dict.fromkeys([percents[0], percents[-1]])))
    verb = "covers" if len(statistics) == 1 else "cover"
    return f"{verb} {covered}% of the period ({statistics[0].reasons[period]})"
