"""What a reader of some numbers must be told."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from workstation.model.recording import WHOLE, Span
from workstation.model.stretches import overlap_s


@dataclass(frozen=True)
class Doubt:
    text: str
    """One or more whole sentences."""
    tables: frozenset[str] = frozenset()
    """The outputs that it is about. With none, it is about them all."""
    spans_s: tuple[Span, ...] = (WHOLE,)

    def concerns(self, span_s: Span, table: str | None = None) -> bool:
        """Say whether it bears on a stretch of one output, or with no `table` of any."""
        if table is not None and self.tables and table not in self.tables:
            return False
        return overlap_s(self.spans_s, span_s) > 0


def doubts_about(remarks: Iterable[tuple[str, str]]) -> list[Doubt]:
    """Turn (output, remark) pairs into doubts, each of which names all outputs with its remark."""
    by_remark = defaultdict(list)
    for table, remark in remarks:
        by_remark[remark].append(table)
    return [
        Doubt(f"{', '.join(tables)}: {remark}.", frozenset(tables))
        for remark, tables in by_remark.items()
    ]


def texts_of(doubts: Iterable[Doubt], span_s: Span = WHOLE, table: str | None = None) -> list[str]:
    """List once each of the doubts that bear on a stretch of one output, or of any."""
    return list(dict.fromkeys(x.text for x in doubts if x.concerns(span_s, table)))
