"""Samples on their way from a device."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from workstation.model.arrays import FloatArray


@dataclass(frozen=True)
class Block:
    """Raw samples of adjacent channels that share a clock. Any that blocks skip were lost."""

    start: int
    """Index of the first sample."""
    values: FloatArray
    """A row a channel."""
    first_channel: int = 0

    @property
    def stop(self) -> int:
        return self.start + int(self.values.shape[1])

    def rows(self) -> Iterable[tuple[int, FloatArray]]:
        """Each channel's index with its samples."""
        return enumerate(self.values, self.first_channel)

    def between(self, start: int, stop: int) -> "Block":
        """The part, perhaps empty, from sample `start` to sample `stop`."""
        low, high = max(start - self.start, 0), max(stop - self.start, 0)
        return replace(self, start=self.start + low, values=self.values[:, low:high])


def merged(blocks: Iterable[Block]) -> list[Block]:
    """Join blocks into as few as hold the same samples."""
    runs: list[list[Block]] = []
    newest: dict[int, list[Block]] = {}
    for block in blocks:
        run = newest.get(block.first_channel)
        if run is None or run[-1].stop != block.start:
            run = newest[block.first_channel] = []
            runs.append(run)
        run.append(block)
    return [replace(run[0], values=np.hstack([b.values for b in run])) for run in runs]
