"""Finds a stretch of time in a journal that is still being written, without reading all of it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.storage.journal.entries import Entry, decode
from workstation.storage.journal.records import JournalReader

_NEAR_BYTES = 1 << 14
_DISORDER_S = 5.0
"""Two devices' samples, and their results, reach the journal within this of each other."""


def entries_around(
    path: Path, channels: Sequence[Channel], start_s: float, stop_s: float
) -> Iterator[Entry]:
    """Read all entries that concern a stretch, and a few more."""

    def end_s(block: Block) -> float:
        return block.stop / channels[block.first_channel].rate_hz

    low, high = 0, path.stat().st_size
    while high - low > _NEAR_BYTES:
        middle = (low + high) // 2
        blocks = (x for x in map(decode, JournalReader(path, middle)) if isinstance(x, Block))
        is_early = (block := next(blocks, None)) and end_s(block) < start_s - _DISORDER_S
        low, high = (middle, high) if is_early else (low, middle)
    for entry in map(decode, JournalReader(path, low)):
        yield entry
        if isinstance(entry, Block) and end_s(entry) > stop_s + _DISORDER_S:
            return
