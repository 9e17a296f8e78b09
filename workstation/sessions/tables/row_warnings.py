"""Words the warnings that a table's rows carry."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from workstation.model.sheet import shown_text
from workstation.sessions.tables.values import NOT_MEASURABLE, PooledOutput, Statistic


def percent(share: float) -> float:
    return 100 * share


def value_warning(statistic: Statistic, period: int) -> str:
    """Say how little of a period one value covers, and why; empty if it covers enough."""
    if not statistic.reasons[period]:
        return ""
    return f"It {_covers([statistic], period)}."


def coverage_warnings(tables: Iterable[PooledOutput], period: int) -> list[str]:
    """Say of each output whether it, or any of its values, covers too little of a period."""
    return [text for table in tables for text in _of_output(table, period)]


def shortfall_text(table: PooledOutput, period: int) -> str:
    """Say briefly what of one output covers too little of a period; empty if nothing does."""
    if table.cycles.reasons[period]:
        return _covers([table.cycles], period)
    return " ".join(text.removeprefix(f"{table.name}: ") for text in _of_output(table, period))


def sentences(texts: Iterable[str]) -> str:
    return " ".join(dict.fromkeys(filter(None, texts)))


def _of_output(table: PooledOutput, period: int) -> list[str]:
    if table.cycles.reasons[period]:
        text = f"{table.name} {_covers([table.cycles], period)}"
        if table.average and math.isfinite(mmhg := table.average.pooled.values[period]):
            text += f", and its time average is {shown_text(float(mmhg))} mmHg"
        return [f"{text}."]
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
    covered = math.floor(percent(max(x.pooled.covered[period] for x in statistics)) + 1e-6)
    verb = "covers" if len(statistics) == 1 else "cover"
    return f"{verb} {covered}% of the period ({statistics[0].reasons[period]})"
