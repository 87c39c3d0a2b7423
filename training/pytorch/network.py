"""Runs the trainer's list of operations (`src/nn/graph/`) in PyTorch."""

from typing import Any

import torch
from dense import for_each_clip, linear
from recurrent import gru, lstm
from torch import Tensor
from torch.nn import functional

Node = dict[str, Any]


class Network:
    """A graph with its recurrent state. Activations are `[clips, frames, tokens, channels]`."""

    def __init__(self, nodes: list[Node], constants: dict[str, Tensor]) -> None:
        self.nodes = nodes
        self.constants = constants
        # By node. The tensors are updated in place, because a CUDA graph remembers addresses.
        self.states: dict[int, Tensor] = {}
        self.next_states: dict[int, Tensor] = {}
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
                    value = self.constants[str(node["id"])][None]
                case _:
                    value = self.compute(node, [values[source] for source in node["inputs"]])
            values[node["id"]] = value
        return values

    def advance(self) -> None:
        """Keeps the last call's states for the next. The backward pass must be over."""
        for node, state in self.next_states.items():
            # Multiplying by `keep` would not clear a state that is not finite.
            self.states[node].copy_(state.nan_to_num(0, 0, 0))

    def state(self, node: Node, like: Tensor, frames: int, channels: int) -> Tensor:
        if node["id"] not in self.states:
            self.states[node["id"]] = like.new_zeros(len(like), frames, like.shape[2], channels)
        return self.states[node["id"]] * self.keep

    def compute(self, node: Node, inputs: list[Tensor]) -> Tensor:
        x = inputs[0]
        match node["op"]:
            case "linear":
                output = linear(*inputs)
                return output.relu() if node["rectified"] else output
            case "norm":
                return functional.layer_norm(x, x.shape[-1:], eps=node["epsilon"])
            case "lstm":
                return self.lstm(node, *inputs)
            case "gru":
                return gru(*inputs)
            case "convolution":
                kernel = inputs[1].view(inputs[1].shape[1], -1, 3, 3)
                image = x.permute(0, 3, 1, 2)
                return functional.conv2d(image, kernel, padding=1).permute(0, 2, 3, 1)
            case "batch_norm":
                return self.batch_norm(node, x, inputs[1].flatten(), inputs[2].flatten())
            case "prelu":
                return functional.prelu(x, inputs[1][0, 0])
            case "max":
                return torch.maximum(x, inputs[1])
            case "peak":
                return x.amax(-1, keepdim=True)
            case "add":
                return x + for_each_clip(inputs[1], len(x))
            case "multiply":
                return x * for_each_clip(inputs[1], len(x))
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

    def batch_norm(self, node: Node, x: Tensor, scale: Tensor, shift: Tensor) -> Tensor:
        rows, mean, variance = x.flatten(0, 2), x.new_zeros(len(scale)), x.new_zeros(len(scale))
        # With a momentum of 1, the running moments become the batch's, with Bessel's correction.
        output = functional.batch_norm(rows, mean, variance, scale, shift, True, 1, node["epsilon"])
        self.measured |= zip(node["statistics"], [mean, variance * (1 - 1 / len(rows))])
        return output.view(x.shape)

    def taps(self, node: Node, x: Tensor) -> Tensor:
        frames, past = x.shape[1], max(node["delays"])
        history = torch.cat([self.state(node, x, past, x.shape[3]), x], 1)
        self.next_states[node["id"]] = history[:, frames:].detach().clone()
        return torch.cat([history.narrow(1, past - it, frames) for it in node["delays"]], -1)

    def lstm(self, node: Node, x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        axis, (_, directions, gates) = node["axis"], bias.shape
        if not node["has_state"]:
            start = x.new_zeros(len(x) * x.shape[3 - axis], directions, gates // 2)
            return lstm(x, weight, bias, start, axis)[1]
        state = self.state(node, x, 1, gates // 2)
        end, output = lstm(x, weight, bias, state.view(-1, 1, gates // 2), axis)
        self.next_states[node["id"]] = end.detach().view_as(state)
        return output
