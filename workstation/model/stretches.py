"""Arithmetic on stretches of time, each a pair of seconds."""

from collections.abc import Iterable

from workstation.model.recording import Span


def overlap_s(spans_s: Iterable[Span], other_s: Span) -> float:
    """Add up how long some stretches, which do not overlap each other, lie within another."""
    return sum(max(min(stop, other_s[1]) - max(start, other_s[0]), 0.0) for start, stop in spans_s)


def merged(spans_s: Iterable[Span], within_s: float = 0.0) -> list[Span]:
    """Put stretches in order, and join those that come within `within_s` of each other."""
    found: list[Span] = []
    for start_s, stop_s in sorted(spans_s):
        if found and start_s <= found[-1][1] + within_s:
            found[-1] = found[-1][0], max(found[-1][1], stop_s)
        else:
            found.append((start_s, stop_s))
    return found


def without(spans_s: Iterable[Span], others_s: Iterable[Span]) -> list[Span]:
    """Find the parts of some stretches that lie in none of the others."""
    cuts_s = merged(others_s)
    parts = []
    for start_s, stop_s in spans_s:
        for low_s, high_s in cuts_s:
            if low_s < stop_s and start_s < high_s:
                parts.append((start_s, low_s))
                start_s = high_s
        parts.append((start_s, stop_s))
    return [(start_s, stop_s) for start_s, stop_s in parts if start_s < stop_s]


def clipped(spans_s: Iterable[Span], within_s: Span) -> list[Span]:
    """Find the parts of some stretches that lie within another."""
    parts = ((max(start, within_s[0]), min(stop, within_s[1])) for start, stop in spans_s)
    return [(start_s, stop_s) for start_s, stop_s in parts if start_s < stop_s]
