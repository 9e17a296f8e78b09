"""A cuff on each of two limbs. What the lower one does travels through the tree."""

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.simulation.sensors import STEPS_PER_SAMPLE, Cuff
from workstation.simulation.tree import ArterialTree

_UNDER = ("brachial", "femoral")


class Cuffs:
    """Two simulated cuffs on the animal's limbs.

    Its waves are added to the heart's, as if the valve were shut. It never stops the flow.
    """

    def __init__(
        self, tree: ArterialTree, sites: tuple[str, ...], step_s: float, random: np.random.Generator
    ) -> None:
        self.each = [Cuff(step_s, random) for _ in _UNDER]
        self._rows = [sites.index(site) for site in _UNDER]
        self._step = tree.squeeze_matrix(step_s, _UNDER[1], sites)
        self._state = np.zeros(self._step.shape[1])
        self.vent()

    def drive(self, commands_mmhg: FloatArray) -> None:
        """Queue commands, from the next sample on. After the last one the cuffs are vented."""
        self._commands = commands_mmhg

    def vent(self) -> None:
        self._commands = np.zeros((2, 0))

    def act_on(self, pressures: FloatArray) -> FloatArray:
        """Adds to the sites' and the aorta's steps. Returns the cuffs' samples, and the command."""
        count = pressures.shape[1] // STEPS_PER_SAMPLE
        due, self._commands = np.split(self._commands, [count], axis=1)
        due = np.pad(due, ((0, 0), (0, count - due.shape[1])))
        held = np.repeat(due, STEPS_PER_SAMPLE, axis=1)
        applied = [cuff.regulated(row) for cuff, row in zip(self.each, held, strict=True)]
        pressures += np.roll(self._waves(applied[1]), -1, axis=0)
        measured = [
            cuff.measure(on, pressures[row] - on)
            for cuff, on, row in zip(self.each, applied, self._rows, strict=True)
        ]
        return np.vstack([*measured, due[1]])

    def _waves(self, applied_mmhg: FloatArray) -> FloatArray:
        size, outputs = len(self._state) - 1, np.empty((len(applied_mmhg), len(self._step)))
        for self._state[size], output in zip(applied_mmhg.tolist(), outputs, strict=True):
            np.dot(self._step, self._state, out=output)
            self._state[:size] = output[:size]
        return outputs[:, size:].T
