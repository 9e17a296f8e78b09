"""How wrong the valve network is on a batch of `valve_examples`."""

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from workstation.analysis.networks import network_io as io
from workstation.learning.valve_examples import MOST_BEATS


def losses(outputs: Tensor, truth: dict[str, Tensor]) -> dict[str, Tensor]:
    """Named parts, each already weighted."""
    count = outputs.shape[1] * io.FRAME - io.VALVE_LAG
    known = {name: x[:, :count] if x.ndim == 2 else x for name, x in truth.items()}
    late = outputs[:, io.VALVE_LAG // io.FRAME :]
    early = outputs[:, io.PRESSURE_LAG // io.FRAME :][:, : late.shape[1]]
    pressure, openness = early[..., io.PRESSURE].flatten(1), late[..., io.OPENNESS].flatten(1)
    beat, trust, scale = known["beat"], known["trust"][:, None], known["scale_mmhg"]

    def per_beat(values: Tensor, how: str = "sum") -> Tensor:
        empty = values.new_zeros(len(values), MOST_BEATS)
        return empty.scatter_reduce(1, beat, values, how, include_self=False)[:, 1:]

    def doubt(column: int) -> Tensor:
        return per_beat(late[..., column].repeat_interleave(io.FRAME, 1), "mean")

    error = pressure - known["pressure"]
    ejection = per_beat(known["openness"])
    is_beat = (ejection > 0).float()
    share = is_beat / is_beat.sum(1, keepdim=True).clamp(min=1)
    ours, true = (
        per_beat(x * scale + known["level_mmhg"], "amax") for x in (pressure, known["pressure"])
    )
    systolic = (ours - true).abs() / per_beat(scale, "mean").clamp(min=0.1)
    timing = (per_beat((3 * openness).sigmoid()) - ejection).abs() / ejection.clamp(min=1)
    trace = error.abs().unflatten(1, (-1, io.FRAME)).mean(2)
    flow = late[..., io.FLOW].flatten(1) * scale
    volumes = [per_beat(x * known["is_ejecting"]) for x in (flow, known["flow"])]
    relation = known["relation"][:, None].expand(-1, late.shape[1])
    return {
        "pressure": 2 * (trust * error.abs()).mean(),
        "slope": 2 * (trust * error.diff().abs()).mean(),
        "systolic": 0.4 * (trust * share * systolic).sum(1).mean(),
        "valve": 3 * binary_cross_entropy_with_logits(openness, known["openness"]),
        "transit": 0.3 * (trust * (late[..., io.TRANSIT] - known["transit"][:, None]).abs()).mean(),
        "relation": 0.2 * cross_entropy(late[..., io.RELATION].transpose(1, 2), relation),
        "doubt": 0.05 * _laplace(trace, early[..., io.TRACE_ERROR]).mean()
        + 0.05 * (share * _laplace(systolic, doubt(io.SYSTOLIC_ERROR))).sum(1).mean()
        + 0.05 * (share * _laplace(timing, doubt(io.EJECTION_ERROR))).sum(1).mean(),
        **_flow_losses(flow, known, *volumes, share=share),
    }


def _laplace(error: Tensor, log_size: Tensor) -> Tensor:
    """Less the log likelihood of an absolute error, which this loss leaves alone."""
    return (error.detach() + 0.003) * torch.exp(-log_size.clamp(min=-7)) + log_size


def _flow_losses(
    flow: Tensor, known: dict[str, Tensor], ours: Tensor, true: Tensor, *, share: Tensor
) -> dict[str, Tensor]:
    """Judge flow after one gain for each animal, as a calibration would give it."""
    trust = known["flow_trust"][:, None]
    usual = (share * true).sum(1, keepdim=True).clamp(min=1)
    ratio = (share * ours).sum(1, keepdim=True) / usual
    pairs, trusts = ratio.view(-1, 2), trust.view(-1, 2)
    gain = ((pairs * trusts).sum(1) / trusts.sum(1).clamp(min=1)).repeat_interleave(2)[:, None]
    divisor = gain.clamp(min=0.3)
    height = known["flow"].square().mean(1, keepdim=True).sqrt().clamp(min=0.1)
    return {
        "flow": 0.7 * (trust * (flow / divisor - known["flow"]).abs() / height).mean(),
        "volume": 2.5 * (trust * share * (ours / divisor - true).abs() / usual).sum(1).mean(),
        "gain": 0.15 * (trust * (gain - 1).square()).mean(),
    }
