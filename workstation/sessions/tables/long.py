"""The long table, with a row for each period and quantity, as R and pandas want it."""

import math
from collections.abc import Iterator, Sequence

from workstation.model.recording import Span, fact_text
from workstation.model.results.doubts import texts_of
from workstation.model.sheet import Cell, Sheet
from workstation.sessions.doubting import doubts_of
from workstation.sessions.review import Review
from workstation.sessions.tables.periods import period_spans
from workstation.sessions.tables.row_warnings import percent, sentences, value_warning
from workstation.sessions.tables.values import NOT_MEASURABLE, PooledOutput, Statistic, pool_all

LONG = "long"
HEADER = (
    *("animal", "group", "file", "period", "from_s", "to_s"),
    *("channel", "quantity", "unit", "is_estimate"),
    *("value", "sd", "count", "covered_percent", "warning"),
)


def long_sheet(review: Review, span_s: Span, period_s: float) -> Sheet:
    return Sheet("Long", HEADER, _rows(review, period_spans(review.analysed(), span_s, period_s)))


def _rows(review: Review, spans_s: Sequence[Span]) -> Iterator[Sequence[Cell]]:
    subject = review.notes.subject
    about = fact_text(subject, "id"), fact_text(subject, "group"), review.path.name
    doubts = doubts_of(review.timeline)
    tables = [(table, _listed(table)) for table in pool_all(review.timeline, spans_s)]
    for period, span_s in enumerate(spans_s):
        for table, statistics in tables:
            doubted = texts_of(doubts, span_s, table.name)
            for x in (x for x in statistics if math.isfinite(x.pooled.counts[period])):
                warning = sentences([value_warning(x, period), *doubted])
                yield [*about, period + 1, *span_s, table.name, *_cells(x, period), warning]


def _listed(table: PooledOutput) -> list[Statistic]:
    """Leave out a quantity that even sound cycles never have, as PWV with no distances."""
    statistics = [
        x for x in table.statistics if x.pooled.counts.any() or NOT_MEASURABLE not in x.reasons
    ]
    return [*statistics, table.average] if table.average else statistics


def _cells(statistic: Statistic, period: int) -> list[Cell]:
    column = statistic.quantity.column
    pooled = statistic.pooled
    has_deviation = statistic.has_deviations or column.pooled == "intervals"
    return [
        column.name,
        statistic.quantity.unit,
        int(column.is_estimate),
        float(pooled.values[period]),
        float(pooled.deviations[period]) if has_deviation else math.nan,
        int(pooled.counts[period]),
        percent(float(pooled.covered[period])),
    ]
