"""The valve network in numpy, beside ONNX Runtime. It needs the `benchmark` extra."""

import time
from functools import partial

import numpy as np
import onnx
import onnxruntime
from onnx import helper, numpy_helper

from tests.benchmarks.report import cost_of, number, publish
from workstation.analysis.networks.network import Network, shipped_weights
from workstation.analysis.networks.network_io import CONTEXT_FRAMES, FRAME, Inputs

WEIGHTS = shipped_weights("valve")


class Graph:
    """The same network for ONNX Runtime, with each layer's past as an input and an output."""

    def __init__(self):
        self.nodes, self.constants, self.pasts = [], dict(WEIGHTS), {}
        patch = self.op("Concat", self.taps("waves", 32, 2, 1), "state", axis=1)
        hidden, context = self.op("Gemm", patch, "embed", "embed_bias"), None
        for layer, dilation in enumerate(WEIGHTS["dilations"].astype(int).tolist()):
            normed = self.normed(hidden)
            if layer == len(WEIGHTS["dilations"]) // 2:
                noticed = self.op("Relu", self.op("MatMul", normed, "notice"))
                self.seen = self.op("MatMul", "means", self.op("Concat", "seen", noticed, axis=0))
                context = self.op("Relu", self.op("MatMul", self.seen, "recall"))
            taps = self.taps(normed, WEIGHTS["embed"].shape[1], 3, dilation)
            both = self.op("Gemm", taps, f"mix.{layer}", f"bias.{layer}")
            both = self.op("Gemm", context, f"steer.{layer}", both) if context else both
            half = len(WEIGHTS[f"out.{layer}"])
            gate, value = (self.part(both, at, at + half, axis=1) for at in (0, half))
            hidden = self.op(
                "Gemm", self.op("Mul", self.op("Relu", gate), value), f"out.{layer}", hidden
            )
        normed = self.normed(hidden)
        self.outputs = [
            self.op("Gemm", normed, "head", "head_bias"),
            self.op("Gemm", normed, "choose", "choose_bias"),
            self.op("MatMul", self.taps("waves", 32, len(WEIGHTS["filters"]) // 32, 1), "filters"),
            self.seen,
            *(kept for kept, _ in self.pasts.values()),
        ]

    def op(self, kind, *inputs, **settings):
        self.nodes.append(
            helper.make_node(kind, inputs, [name := f"n{len(self.nodes)}"], **settings)
        )
        return name

    def constant(self, value):
        self.constants[name := f"c{len(self.constants)}"] = np.asarray(value)
        return name

    def part(self, rows, start, stop, axis=0):
        return self.op("Slice", rows, *(self.constant([x]) for x in (start, stop or 2**31, axis)))

    def normed(self, rows):
        square = self.op("ReduceMean", self.op("Mul", rows, rows), axes=[1])
        return self.op(
            "Div", rows, self.op("Sqrt", self.op("Add", square, self.constant(np.float32(1e-4))))
        )

    def taps(self, rows, width, count, spacing):
        reach, past = (count - 1) * spacing, f"past{len(self.pasts)}"
        whole = self.op("Concat", past, rows, axis=0)
        self.pasts[past] = self.part(whole, -reach, 0), np.zeros((reach, width), np.float32)
        parts = [self.part(whole, at, at - reach) for at in range(0, reach + 1, spacing)]
        return self.op("Concat", *parts, axis=1)

    def session(self):
        def described(names):
            return [helper.make_tensor_value_info(x, onnx.TensorProto.FLOAT, None) for x in names]

        inputs = described(["waves", "state", "means", "seen", *self.pasts])
        constants = [numpy_helper.from_array(v, k) for k, v in self.constants.items()]
        graph = helper.make_graph(self.nodes, "valve", inputs, described(self.outputs), constants)
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=9)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 3
        return onnxruntime.InferenceSession(model.SerializeToString(), options)


def by_numpy(blocks):
    network = Network(WEIGHTS, FRAME)
    return [network(Inputs(waves, state, None, None)) for waves, state in blocks]


def by_onnx(graph, session, blocks):
    ages = np.subtract.outer(np.arange(1, len(blocks[0][0]) + 1), np.arange(len(blocks[0][0]) + 1))
    means = np.where(ages < 0, 0, (1 - 1 / CONTEXT_FRAMES) ** np.abs(ages)).astype(np.float32)
    means[:, 1:] /= CONTEXT_FRAMES
    fed = {name: zeros for name, (_, zeros) in graph.pasts.items()}
    fed |= {"means": means, "seen": np.zeros((1, len(WEIGHTS["recall"])), np.float32)}
    results = []
    for waves, state in blocks:
        outputs, gains, filtered, seen, *pasts = session.run(
            None, fed | {"waves": waves, "state": state}
        )
        fed |= dict(zip(graph.pasts, pasts, strict=True), seen=seen[-1:])
        outputs[:, :FRAME] += np.einsum(
            "fk,fks->fs", gains, filtered.reshape(len(gains), -1, FRAME)
        )
        results.append(outputs)
    return results


def timed(run, blocks):
    """The least of five times for a block, in ms, and the last block's outputs."""
    costs_s = []
    for _ in range(5):
        began = time.perf_counter()
        outputs = run(blocks)
        costs_s.append(time.perf_counter() - began)
    return 1000 * min(costs_s) / len(blocks), outputs[-1]


if __name__ == "__main__":
    graph, random = Graph(), np.random.default_rng(0)
    runs = {"numpy": by_numpy, "onnxruntime": partial(by_onnx, graph, graph.session())}
    rows = {name: [name] for name in runs}
    for frames, count in ((1, 2000), (312, 40)):
        widths = 32, len(WEIGHTS["embed"]) - 64
        blocks = [
            [random.normal(size=(frames, x)).astype(np.float32) for x in widths]
            for _ in range(count)
        ]
        found = {name: timed(run, blocks) for name, run in runs.items()}
        np.testing.assert_allclose(found["numpy"][1], found["onnxruntime"][1], atol=0.01, rtol=0.01)
        for name, (cost_ms, _) in found.items():
            rows[name].append(number(cost_ms, 2))
    for name, row in rows.items():
        cost = min(cost_of("-c", f"import {name}") for _ in range(5))
        row += [number(cost.seconds, 2), number(cost.peak_mb, 0)]
    header = ["", "A live step (ms)", "10 s of a pig (ms)", "Import (s)", "Memory (MB)"]
    publish("performance.md", "network", header, list(rows.values()))
