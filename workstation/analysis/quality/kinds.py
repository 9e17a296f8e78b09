"""Runs the line network, which tells an arterial pulse from what only passes for one."""

import numpy as np
from numpy.typing import NDArray

from workstation.analysis.networks import network_io
from workstation.analysis.networks.network import Network, shipped_weights, softmax
from workstation.analysis.networks.network_io import (
    FRAME,
    LINE_KINDS,
    LINE_LAG,
    Normaliser,
    RunningMean,
)
from workstation.analysis.quality.flaws import Flaw
from workstation.analysis.quality.line import LineQuality
from workstation.dsp.runs import true_runs
from workstation.dsp.smooth import trailing_max, trailing_min
from workstation.model.arrays import FloatArray
from workstation.model.species import Species

# For each kind: its flaw, the frames over which its probability is averaged, and the limit.
_VERDICTS = {
    "damped": (Flaw.DAMPED, 16, 0.8),
    "upside down": (Flaw.UPSIDE_DOWN, 16, 0.7),
    "venous": (Flaw.VENOUS, 16, 0.7),
    "ventricular": (Flaw.VENTRICULAR, 16, 0.7),
    "compressions": (Flaw.COMPRESSIONS, 16, 0.7),
    "disturbed": (Flaw.DISTURBED, 1, 0.45),
    "no pulse": (Flaw.NO_PULSE, 16, 0.35),
}
_FLAWS, _FRAMES, _LIMITS = zip(*_VERDICTS.values(), strict=True)
_COLUMNS = [LINE_KINDS.index(kind) for kind in _VERDICTS]
_STEP = 4 * FRAME
"""A call costs about the same for one frame as for four."""
_VEIN_FRAMES, _VEIN_SWING_MMHG = 32, (1.2, 25.0)
"""A vein swings this much in this many frames, where a line in air does not."""


class LineKind:
    """Reads one line without a break, and marks on it each stretch that is not arterial."""

    def __init__(self, line: LineQuality, species: Species) -> None:
        self._line = line
        self._facts = network_io.line_facts(species.time_scale * species.analysis_rate_hz)
        self._cursor = self._first_judged = 0
        self._stages: tuple[Normaliser, Network, RunningMean] | None = None
        self._held_mmhg = np.nan

    def advance(self, stop: int) -> None:
        if stop - self._cursor < _STEP:
            return
        samples = self._line.samples.read(self._cursor, stop // FRAME * FRAME)
        if self._stages is None:
            skipped = int(np.append(np.isfinite(samples[::FRAME]), True).argmax()) * FRAME
            self._cursor, samples = self._cursor + skipped, samples[skipped:]
            if len(samples) < network_io.SHORTEST_START:
                return
            count = min(len(samples), network_io.LONGEST_START)
            self._first_judged = self._cursor + LINE_LAG + 2 * FRAME
            network = Network(shipped_weights("line"), count)
            self._stages = Normaliser([True], self._facts, count), network, RunningMean(16, 16)
        if len(samples):
            self._judge(self._bridged(samples), *self._stages)
            self._cursor += len(samples)

    def _bridged(self, samples: FloatArray) -> FloatArray:
        """Hold the last value through each gap."""
        samples = np.append(self._held_mmhg, samples)
        if not (is_known := np.isfinite(samples))[1:].all():
            samples = samples[np.maximum.accumulate(np.arange(len(samples)) * is_known)]
        self._held_mmhg = samples[-1]
        return samples[1:]

    def _judge(
        self, samples: FloatArray, normaliser: Normaliser, network: Network, mean: RunningMean
    ) -> None:
        now = softmax(network(normaliser(samples[:, None])))[:, _COLUMNS]
        now[: max(self._first_judged - self._cursor, 0) // FRAME] = 0
        is_found = np.where(np.equal(_FRAMES, 1), now, mean(now)) > _LIMITS
        is_found &= now > 0.4 * np.array(
            _LIMITS
        )  # so that a line is taken back as soon as it is well
        if not is_found.any():
            return
        is_found[:, _FLAWS.index(Flaw.VENOUS)] &= self._swings_like_a_vein(len(now))
        for flaw, frames, column in zip(_FLAWS, _FRAMES, is_found.T, strict=True):
            for first, last in true_runs(column):
                start = self._cursor + (first - 2 * frames) * FRAME - LINE_LAG
                self._line.mark(start, self._cursor + last * FRAME + _STEP + FRAME, flaw)

    def _swings_like_a_vein(self, frames: int) -> NDArray[np.bool_]:
        start = self._cursor - _VEIN_FRAMES * FRAME
        samples = self._line.samples.read(start, self._cursor + frames * FRAME)
        means = np.nan_to_num(samples.reshape(-1, FRAME).mean(axis=1))
        top, bottom = (f(means, _VEIN_FRAMES)[-frames:] for f in (trailing_max, trailing_min))
        least, most = _VEIN_SWING_MMHG
        return (top - bottom > least) & (top - bottom < most) & (top > 2 * least)
