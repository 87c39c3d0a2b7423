"""Runs the trainer's list of operations (`src/nn/graph/`) in PyTorch."""

import warnings
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

# The weights are kept in the checkpoint's layout, so cuDNN has to copy them for each call.
warnings.filterwarnings("ignore", "RNN module weights are not part of single contiguous chunk")

Node = dict[str, Any]


def in_gate_order(matrix: Tensor, order: list[int]) -> Tensor:
    """Reorders the blocks of the last axis, which has one block for each gate."""
    gates = matrix.chunk(len(order), -1)
    return torch.cat([gates[gate] for gate in order], -1)


def recurrent_weights(weight: Tensor, biases: list[Tensor], order: list[int]) -> list[Tensor]:
    """For each direction: the input's and the hidden state's matrix, and then their biases."""
    width = weight.shape[1] // len(order)
    flat = []
    for direction, own in enumerate(in_gate_order(weight, order).chunk(len(biases[0]))):
        flat += [own[:-width].T.contiguous(), own[-width:].T.contiguous()]
        flat += [in_gate_order(bias[direction], order) for bias in biases]
    return flat


class Network:
    """A graph with its recurrent state. Activations are `[clips, frames, tokens, channels]`."""

    def __init__(self, nodes: list[Node], constants: dict[str, Tensor]) -> None:
        self.nodes = nodes
        self.constants = constants
        # By node. The tensors are updated in place, because a CUDA graph remembers addresses.
        self.states: dict[int, Tensor] = {}
        # Batch normalisation's moments in the last call, by the name of their running average.
        self.measured: dict[str, Tensor] = {}

    def run(self, weights: dict[str, Tensor], inputs: dict[str, Tensor]) -> dict[int, Tensor]:
        """Every node's value. `inputs["keep"]` is 0 for each clip that starts without a state."""
        self.keep = inputs["keep"].view(-1, 1, 1, 1)
        values: dict[int, Tensor] = {}
        for node in self.nodes:
            match node["op"]:
                case "input":
                    value = inputs[str(node["id"])]
                case "weight":
                    value = weights[node["name"]]
                case "constant":
                    value = self.constants[str(node["id"])]
                case _:
                    value = self.compute(node, [values[source] for source in node["inputs"]])
            values[node["id"]] = value
        return values

    def state(self, node: Node, like: Tensor, frames: int, channels: int) -> Tensor:
        if node["id"] not in self.states:
            self.states[node["id"]] = like.new_zeros(len(like), frames, like.shape[2], channels)
        return self.states[node["id"]] * self.keep

    def compute(self, node: Node, inputs: list[Tensor]) -> Tensor:
        x = inputs[0]
        match node["op"]:
            case "linear":
                output = functional.linear(x, inputs[1].T, inputs[2][0])
                return output.relu() if node["rectified"] else output
            case "norm":
                return functional.layer_norm(x, x.shape[-1:], eps=node["epsilon"])
            case "lstm":
                return self.lstm(node, *inputs)
            case "gru":
                return gru(*inputs)
            case "convolution":
                kernel = inputs[1].view(len(inputs[1]), -1, 3, 3)
                image = x.permute(0, 3, 1, 2)
                return functional.conv2d(image, kernel, padding=1).permute(0, 2, 3, 1)
            case "batch_norm":
                variance, mean = torch.var_mean(x, (0, 1, 2), correction=0)
                self.measured |= zip(node["statistics"], [mean.detach(), variance.detach()])
                return (x - mean) * (inputs[1] * (variance + node["epsilon"]).rsqrt()) + inputs[2]
            case "prelu":
                return functional.prelu(x, inputs[1][0])
            case "max":
                return torch.maximum(x, inputs[1])
            case "peak":
                return x.amax(-1, keepdim=True)
            case "add":
                return x + inputs[1]
            case "multiply":
                return x * inputs[1]
            case "affine":
                return x * node["scale"] + node["shift"]
            case "sigmoid":
                return x.sigmoid()
            case "exp":
                return x.exp()
            case "log":
                return x.log()
            case "softmax":
                return x.softmax(-1)
            case "sum_tokens":
                return x.sum(-2, keepdim=True)
            case "concat":
                return torch.cat(inputs, node["axis"])
            case "slice":
                return x.narrow(node["axis"], node["start"], node["length"])
            case "reshape":
                return x.reshape(*x.shape[:2], node["tokens"], -1)
            case "gather":
                return x.index_select(-2, self.constants[str(node["id"])])
            case "taps":
                return self.taps(node, x)
        raise ValueError(f"unknown operation {node['op']}")

    def taps(self, node: Node, x: Tensor) -> Tensor:
        frames, past = x.shape[1], max(node["delays"])
        history = torch.cat([self.state(node, x, past, x.shape[3]), x], 1)
        self.states[node["id"]].copy_(history[:, frames:].detach())
        return torch.cat([history.narrow(1, past - it, frames) for it in node["delays"]], -1)

    def lstm(self, node: Node, x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        # Our gates are input, output, forget, cell; PyTorch's are input, forget, cell, output.
        flat = recurrent_weights(weight, [bias, torch.zeros_like(bias)], [0, 2, 3, 1])
        axis, width = node["axis"], bias.shape[1] // 4
        steps = x.movedim(axis, 0)
        sequences = steps.flatten(1, 2)
        if node["has_state"]:
            start = self.state(node, x, 1, 2 * width).view(1, -1, 2 * width)
        else:
            start = x.new_zeros(2, sequences.shape[1], 2 * width)
        hidden = [part.contiguous() for part in start.chunk(2, -1)]
        output, *end = torch.lstm(sequences, hidden, flat, True, 1, 0.0, True, len(bias) > 1, False)
        if node["has_state"]:
            self.states[node["id"]].view_as(start).copy_(torch.cat(end, -1).detach())
        return output.unflatten(1, steps.shape[1:3]).movedim(0, axis).contiguous()


def gru(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    width = bias.shape[1] // 4
    biases = [bias[:, :-width], functional.pad(bias[:, -width:], (2 * width, 0))]
    # Our gates are update, reset, new; PyTorch's are reset, update, new.
    flat = recurrent_weights(weight, biases, [1, 0, 2])
    sequences = x.movedim(1, 0).flatten(1, 2)
    start = x.new_zeros(2, sequences.shape[1], width)
    output, _ = torch.gru(sequences, start, flat, True, 1, 0.0, True, True, False)
    return output.unflatten(1, (len(x), -1)).movedim(0, 1)
