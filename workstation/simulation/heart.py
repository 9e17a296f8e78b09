"""A left ventricle of time-varying elastance behind a valve. Ejection emerges; it is not drawn."""

from dataclasses import dataclass

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.simulation.physiology import Physiology
from workstation.simulation.tree import VENOUS_MMHG

_FILLED = 1.85  # end-diastolic volume, in resting stroke volumes


@dataclass(frozen=True, kw_only=True)
class Contraction:
    steps: int
    step_s: float
    systole_s: float
    filling: float
    """End-diastolic volume relative to rest."""
    contractility: float


def beat(
    body: Physiology, contraction: Contraction, tree_step: FloatArray, state: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Run one beat into a tree whose `step_matrix` is `tree_step`.

    Returns the tree's next state, its pressures (a row for each output, the root's first) and the
    flow through the valve.
    """
    step_s, size = contraction.step_s, len(state)
    elastance = _elastance(body, contraction).tolist()
    ohms_unit = body.mean_mmhg * body.systole_s / body.stroke_ml
    inertia = 0.0022 * ohms_unit * body.systole_s / step_s
    root_ohms = tree_step[size, size]

    volume_ml = _FILLED * body.stroke_ml * contraction.filling
    flow = leaked_ml = 0.0
    is_open = has_closed = False
    inputs = np.append(state, 0.0)
    outputs = np.empty((contraction.steps, len(tree_step)))
    flows = np.zeros(contraction.steps)
    for step, output in enumerate(outputs):
        if not has_closed:
            ventricle = elastance[step] * volume_ml
            unloaded_root = VENOUS_MMHG + float(tree_step[size, :size] @ inputs[:size])
            is_open = is_open or ventricle > unloaded_root
        if is_open:
            # Muscle yields the faster it shortens, which rounds the flow's peak.
            ohms = root_ohms + 0.07 * ohms_unit * ventricle / body.mean_mmhg
            flow = (inertia * flow + ventricle - unloaded_root) / (inertia + ohms)
            volume_ml -= flow * step_s
            leaked_ml -= min(flow, 0.0) * step_s
            if leaked_ml > 0.006 * body.stroke_ml:  # backflow shuts the valve, and cuts the notch
                is_open, has_closed, flow = False, True, 0.0
        flows[step] = inputs[size] = flow
        np.dot(tree_step, inputs, out=output)
        inputs[:size] = output[:size]
    return inputs[:size], outputs[:, size:].T + VENOUS_MMHG, flows


def isovolumic_mmhg(body: Physiology, contraction: Contraction) -> FloatArray:
    """The ventricle's pressure at each step, for as long as its valve stays shut."""
    return _elastance(body, contraction) * _FILLED * body.stroke_ml * contraction.filling


def _elastance(body: Physiology, contraction: Contraction) -> FloatArray:
    end_systolic = 1.08 * body.mean_mmhg / (0.75 * body.stroke_ml)
    phase = np.arange(contraction.steps) * contraction.step_s / contraction.systole_s
    return contraction.contractility * end_systolic * _activation(phase)


def _activation(phase: FloatArray) -> FloatArray:
    """A double-Hill curve that peaks at 1 near phase 1."""
    rising = (phase / 0.72) ** 1.7
    curve = rising / (1 + rising) / (1 + (phase / 1.17) ** 20)
    return curve / 0.612
