"""Runs a trained causal network in numpy, a block at a time. `learning.model` is its twin."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from workstation.analysis.networks.network_io import (
    CONTEXT_FRAMES,
    FRAME,
    Floats,
    Inputs,
    RunningMean,
    Signal,
)

Weights = Mapping[str, Floats]
WEIGHTS_FOLDER = Path(__file__).with_name("weights")


@cache
def shipped_weights(name: str) -> Weights:
    """Read the weights of the "valve" or the "line" network."""
    with np.load(WEIGHTS_FOLDER / f"{name}.npz", allow_pickle=False) as arrays:
        return dict(arrays)


@cache
def weights_sha256() -> str:
    """One hash of the line network's file and the valve network's."""
    files = (WEIGHTS_FOLDER / f"{name}.npz" for name in ("line", "valve"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


class Network:
    """A stack of gated, dilated convolutions over frames, with a running mean half way up.

    The running mean tells the later layers what kind of animal this is. Where there are
    `filters`, the network also chooses a mixture of them, which adds to its first outputs.
    """

    def __init__(self, weights: Weights, start_count: int) -> None:
        self._weights = weights
        self._dilations = [int(frames) for frames in weights["dilations"]]
        self._context = RunningMean(CONTEXT_FRAMES, start_count // FRAME)
        self._pasts: dict[str | int, Floats] = {}
        self._mixes = [_mix(weights, layer) for layer in range(len(self._dilations))]

    def __call__(self, inputs: Inputs) -> Floats:
        """A row of outputs for each new frame."""
        weights, others = self._weights, [np.ones((len(inputs.state), 1), np.float32)]
        patch = self._taps("patch", inputs.waves, 2, 1)
        hidden = np.hstack([patch, inputs.state]) @ weights["embed"] + weights["embed_bias"]
        for layer, dilation in enumerate(self._dilations):
            normed = _normed(hidden)
            if layer == len(self._dilations) // 2:
                seen = self._context(np.maximum(normed @ weights["notice"], 0))
                context = np.maximum(seen.astype(np.float32) @ weights["recall"], 0)
                others.append(context)
            gate, value = self._taps(layer, normed, 3, dilation, others) @ self._mixes[layer]
            value *= np.maximum(gate, 0, out=gate)
            hidden += value @ weights[f"out.{layer}"]
        normed = _normed(hidden)
        outputs: Floats = normed @ weights["head"] + weights["head_bias"]
        if (filters := weights.get("filters")) is not None:
            recent = self._taps("filters", inputs.waves, len(filters) // inputs.waves.shape[1], 1)
            filtered = (recent @ filters).reshape(len(recent), -1, FRAME)
            gains = normed @ weights["choose"] + weights["choose_bias"]
            outputs[:, :FRAME] += np.einsum("fk,fks->fs", gains, filtered)
        return outputs

    def _taps(
        self, key: str | int, rows: Floats, count: int, spacing: int, others: Sequence[Floats] = ()
    ) -> Floats:
        """Each row beside the `count - 1` before it, oldest first, and then those of `others`."""
        reach = (count - 1) * spacing
        if key not in self._pasts:
            self._pasts[key] = np.zeros((reach, rows.shape[1]), np.float32)
        whole = np.concatenate([self._pasts[key], rows])
        self._pasts[key] = whole[-reach:]
        taps = [whole[at : at + len(rows)] for at in range(0, reach + 1, spacing)]
        return np.concatenate([*taps, *others], 1)


def _mix(weights: Weights, layer: int) -> Floats:
    """A layer's matrices for its gates and for its values: of its taps, of 1 and of the context."""
    parts = (weights.get(f"{name}.{layer}") for name in ("mix", "bias", "steer"))
    return np.array(np.hsplit(np.vstack([part for part in parts if part is not None]), 2))


def softmax(scores: NDArray[np.floating]) -> Signal:
    """Turn each row of scores into probabilities."""
    raised = np.exp(scores - scores.max(axis=1, keepdims=True), dtype=np.float64)
    return np.asarray(raised / raised.sum(axis=1, keepdims=True))


def _normed(rows: Floats) -> Floats:
    return np.asarray(rows / np.sqrt(np.vecdot(rows, rows) / rows.shape[1] + 1e-4)[:, None])
