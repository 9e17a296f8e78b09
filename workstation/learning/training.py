"""The two lessons, and the loop that teaches one, with a checkpoint to go on from."""

import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from workstation.analysis.networks import network_io
from workstation.analysis.networks.network import Network
from workstation.learning import line_examples, valve_examples, valve_loss
from workstation.learning.herd import Example
from workstation.learning.model import Model
from workstation.simulation.population.chance import Chance

_ANIMALS_A_STEP = 12
_CHECKPOINT_STEPS = 500
_WARMING_STEPS = 150
_HIDDEN = ("mix", "out", "steer", "notice", "recall", "embed")


@dataclass(frozen=True, kw_only=True)
class Lesson:
    model: Callable[[int], Model]
    """Makes it, given the width of its state."""
    examples: Callable[[int, int, Chance], list[Example]]
    losses: Callable[[Tensor, dict[str, Tensor]], dict[str, Tensor]]
    steps: int
    rate: float = 0.004


def _line_losses(outputs: Tensor, truth: dict[str, Tensor]) -> dict[str, Tensor]:
    loss = torch.nn.functional.cross_entropy(
        outputs.transpose(1, 2), truth["kind"], ignore_index=line_examples.UNJUDGED
    )
    return {"kind": loss}


LESSONS = {
    "valve": Lesson(
        model=lambda state: Model(
            lines=network_io.MOST_LINES,
            state=state,
            outputs=network_io.RELATION.stop,
            width=80,
            gates=64,
            dilations=(1, 2, 4, 8, 16, 4, 2, 1),
            filters=6,
        ),
        examples=valve_examples.examples,
        losses=valve_loss.losses,
        steps=21_000,
    ),
    "line": Lesson(
        model=lambda state: Model(
            lines=1,
            state=state,
            outputs=len(network_io.LINE_KINDS),
            width=32,
            gates=24,
            dilations=(1, 2, 4, 8, 16, 3),
        ),
        examples=line_examples.examples,
        losses=_line_losses,
        steps=16_000,
    ),
}


class Muon(torch.optim.Optimizer):
    """Momentum, with each matrix's step made orthogonal (Jordan et al. 2024).

    PyTorch's own works in 16 bits, which most processors can only emulate.
    """

    def __init__(self, matrices: Iterable[Tensor]) -> None:
        super().__init__(matrices, {"lr": 0.0})

    def step(self, closure: None = None) -> None:
        rate = self.param_groups[0]["lr"]
        for matrix in self.param_groups[0]["params"]:
            speed = self.state[matrix].setdefault("speed", torch.zeros_like(matrix.data))
            step = matrix.grad.lerp(speed.lerp_(matrix.grad, 0.07), 0.93)
            is_tall = step.shape[0] > step.shape[1]
            step = (step.T if is_tall else step) / (step.norm() + 1e-9)
            for _ in range(5):
                square = step @ step.T
                step = 3.4445 * step + (2.0315 * square @ square - 4.775 * square) @ step
            size = 0.2 * max(matrix.shape) ** 0.5
            matrix.data.mul_(1 - 0.03 * rate).sub_(step.T if is_tall else step, alpha=rate * size)


def batch(lesson: Lesson, seed: int, step: int) -> dict[str, Tensor]:
    chance = Chance(seed, step, 1)
    examples = [x for _ in range(_ANIMALS_A_STEP) for x in lesson.examples(seed, step, chance)]
    return {key: torch.from_numpy(np.stack([x[key] for x in examples])) for key in examples[0]}


def train(name: str, seed: int, steps: int | None, folder: Path) -> dict[str, network_io.Floats]:
    """Train one network on one core, going on from its checkpoint in `folder` if it has one."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    lesson = LESSONS[name]
    steps = steps or lesson.steps
    model = lesson.model(batch(lesson, seed, 0)["state"].shape[2])
    is_hidden = {key: x.ndim == 2 and key.startswith(_HIDDEN) for key, x in model.weights.items()}
    optimisers = [
        Muon(x for key, x in model.weights.items() if is_hidden[key]),
        torch.optim.Adam((x for key, x in model.weights.items() if not is_hidden[key]), fused=True),
    ]
    parts, path, done = [model, *optimisers], folder / f"{name}-{seed}-{steps}.pt", 0
    if path.exists():
        done, states = torch.load(path)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    totals: Counter[str] = Counter()
    began = time.monotonic()
    for step in range(done, steps):
        truth = batch(lesson, seed, step)
        losses = lesson.losses(model(truth["waves"], truth["state"], truth["start_frames"]), truth)
        model.zero_grad()
        torch.stack(list(losses.values())).sum().backward()
        if torch.nn.utils.clip_grad_norm_(model.parameters(), 3.0).isfinite():
            rate = lesson.rate * min((step + 1) / _WARMING_STEPS, 1 - step / steps)
            for optimiser, factor in zip(optimisers, (1.0, 0.5), strict=True):
                optimiser.param_groups[0]["lr"] = rate * factor
                optimiser.step()
            totals.update({key: x.item() / _CHECKPOINT_STEPS for key, x in losses.items()})
        if (step + 1) % _CHECKPOINT_STEPS == 0:
            torch.save((step + 1, [x.state_dict() for x in parts]), path.with_suffix(".part"))
            path.with_suffix(".part").replace(path)
            figures = " ".join(f"{key} {value:.3f}" for key, value in totals.items())
            print(
                f"{name} {step + 1}/{steps} {time.monotonic() - began:.0f} s: {figures}", flush=True
            )
            totals.clear()
    _require_twin(model, batch(lesson, seed, steps))
    return model.exported()


def _require_twin(model: Model, truth: dict[str, Tensor]) -> None:
    """Check that the product's numpy network gives what this one does."""
    waves, state, start_frames = truth["waves"], truth["state"], truth["start_frames"]
    own = model(waves, state, start_frames)[0].detach().numpy()
    twin = Network(model.exported(), int(start_frames[0]) * network_io.FRAME)
    inputs = network_io.Inputs(waves[0].numpy(), state[0].numpy(), np.empty(0), np.empty(0))
    np.testing.assert_allclose(twin(inputs), own, atol=0.01)
