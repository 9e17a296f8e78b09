"""The network in PyTorch. Its twin in `analysis.networks` runs what `exported` returns."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from workstation.analysis.networks.network_io import CONTEXT_FRAMES, FRAME, Floats

_FILTER_FRAMES = 12


class Model(nn.Module):
    def __init__(
        self,
        *,
        lines: int,
        state: int,
        outputs: int,
        width: int,
        gates: int,
        dilations: Sequence[int],
        filters: int = 0,
    ) -> None:
        super().__init__()
        self._dilations = dilations
        noticed, recalled = 3 * gates // 4, gates // 2
        self.weights = weights = nn.ParameterDict()

        def add(name: str, rows: int, columns: int, size: float = 1.0) -> None:
            weights[name] = nn.Parameter(torch.randn(rows, columns) * size / rows**0.5)

        add("embed", 2 * FRAME * lines + state, width)
        add("notice", width, noticed)
        add("recall", noticed, recalled)
        add("head", width, outputs, 0.1)
        weights["embed_bias"], weights["head_bias"] = torch.zeros(width), torch.zeros(outputs)
        for layer in range(len(dilations)):
            add(f"mix_{layer}", 3 * width, 2 * gates)
            add(f"out_{layer}", gates, width, 0.4)
            weights[f"bias_{layer}"] = (torch.arange(2 * gates) >= gates) * 0.5
            if layer >= len(dilations) // 2:
                add(f"steer_{layer}", recalled, 2 * gates, 0.3)
        if filters:
            add("choose", width, filters, 0.3)
            weights["choose_bias"] = torch.full((filters,), 1 / filters)
            weights["kernels"] = torch.randn((_FILTER_FRAMES - 1) * FRAME + 1, lines, filters) / 50

    def forward(self, waves: Tensor, state: Tensor, start_frames: Tensor) -> Tensor:
        """`waves` and `state` are stacked `Inputs`; the running mean begins at `start_frames`'."""
        weights, context = self.weights, None
        hidden = (
            torch.cat([_taps(waves, 2, 1), state], 2) @ weights["embed"] + weights["embed_bias"]
        )
        for layer, dilation in enumerate(self._dilations):
            normed = _normed(hidden)
            if layer == len(self._dilations) // 2:
                seen = _running_mean((normed @ weights["notice"]).relu(), start_frames)
                context = (seen @ weights["recall"]).relu()
            taps, mix = _taps(normed, 3, dilation, context), weights[f"mix_{layer}"]
            if context is not None:
                mix = torch.cat([mix, weights[f"steer_{layer}"]])
            gate, value = nn.functional.linear(taps, mix.T, weights[f"bias_{layer}"]).chunk(2, 2)
            hidden = hidden + (gate.relu() * value) @ weights[f"out_{layer}"]
        normed = _normed(hidden)
        outputs: Tensor = normed @ weights["head"] + weights["head_bias"]
        if "kernels" not in weights:
            return outputs
        filtered = (_taps(waves, _FILTER_FRAMES, 1) @ self._filters()).unflatten(2, (-1, FRAME))
        gains = normed @ weights["choose"] + weights["choose_bias"]
        return outputs + pad((gains[..., None] * filtered).sum(2), (0, outputs.shape[2] - FRAME))

    def exported(self) -> dict[str, Floats]:
        named = {name.replace("_", ".", name[-1].isdigit()): x for name, x in self.weights.items()}
        if named.pop("kernels", None) is not None:
            named["filters"] = self._filters()
        arrays = {name: values.detach().numpy().copy() for name, values in named.items()}
        return {**arrays, "dilations": np.array(self._dilations, np.float32)}

    def _filters(self) -> Tensor:
        """The kernels as one matrix, from recent frames to each filter's frame of output."""
        kernels = self.weights["kernels"]
        shifted = [pad(kernels, (0, 0, 0, 0, at, FRAME - 1 - at)) for at in range(FRAME)]
        return torch.stack(shifted, 3).flatten(2).flatten(0, 1)


def _taps(rows: Tensor, count: int, spacing: int, beside: Tensor | None = None) -> Tensor:
    reach, frames = (count - 1) * spacing, rows.shape[1]
    parts = [pad(rows[:, : frames - by], (0, 0, by, 0)) for by in range(reach, 0, -spacing)]
    return torch.cat([*parts, rows, *([] if beside is None else [beside])], 2)


def _normed(rows: Tensor) -> Tensor:
    return rows * torch.rsqrt(rows.square().mean(2, keepdim=True) + 1e-4)


def _running_mean(rows: Tensor, start_frames: Tensor) -> Tensor:
    steps = torch.arange(rows.shape[1])[:, None]
    counts = start_frames[:, None, None]
    first = (rows * (steps < counts)).sum(1, keepdim=True) / counts
    powers = (1 - 1 / CONTEXT_FRAMES) ** (steps + 1)
    return powers * (first + (rows / (CONTEXT_FRAMES * powers)).cumsum(1))
