"""The LSTM and the GRU, on weights in the checkpoint's layout with a leading axis of groups."""

import warnings
from importlib.util import find_spec

import torch
from dense import narrowed, product
from torch import Tensor
from torch.nn import functional

# PyTorch brings Triton along on Linux only.
HAS_TRITON = find_spec("triton") is not None
if HAS_TRITON:
    import fused_lstm

# A kernel's shapes are powers of two, and its weights have to fit in registers.
FUSED_WIDTHS = 16, 32, 64, 128

# The weights are kept in the checkpoint's layout, so cuDNN has to copy them for each call.
warnings.filterwarnings("ignore", "RNN module weights are not part of single contiguous chunk")


def in_gate_order(matrix: Tensor, order: list[int]) -> Tensor:
    """Reorders the blocks of the last axis, which has one block for each gate."""
    gates = matrix.chunk(len(order), -1)
    return torch.cat([gates[gate] for gate in order], -1)


def flat_weights(weight: Tensor, biases: list[Tensor], order: list[int]) -> list[Tensor]:
    """For each direction: the input's and the hidden state's matrix, and then their biases."""
    width = weight.shape[1] // len(order)
    flat = []
    for direction, own in enumerate(in_gate_order(weight, order).chunk(len(biases[0]))):
        flat += [own[:-width].T.contiguous(), own[-width:].T.contiguous()]
        flat += [in_gate_order(bias[direction], order) for bias in biases]
    return flat


def lstm(x: Tensor, weight: Tensor, bias: Tensor, start: Tensor, axis: int) -> list[Tensor]:
    """The last state, which like `start` is `[sequences, directions, 2 * width]`, and the output."""
    can_fuse = HAS_TRITON and x.is_cuda and bias.shape[2] // 4 in FUSED_WIDTHS
    return (fused if can_fuse else group_by_group)(x, weight, bias, start, axis)


def fused(x: Tensor, weight: Tensor, bias: Tensor, start: Tensor, axis: int) -> list[Tensor]:
    by_direction = narrowed(weight).unflatten(1, (bias.shape[1], -1))
    of_input, of_hidden = by_direction.split([x.shape[3], bias.shape[2] // 4], 2)
    inputs = product(x, of_input.movedim(1, 2).flatten(2))
    end, output, *_ = fused_lstm.lstm(inputs, of_hidden, bias, start, axis)
    return [end, output.float()]


def group_by_group(
    x: Tensor, weights: Tensor, biases: Tensor, start: Tensor, axis: int
) -> list[Tensor]:
    ends, outputs, groups = [], [], len(weights)
    for clips, weight, bias, state in zip(x.chunk(groups), weights, biases, start.chunk(groups)):
        # Our gates are input, output, forget, cell; PyTorch's are input, forget, cell, output.
        flat = flat_weights(weight, [bias, torch.zeros_like(bias)], [0, 2, 3, 1])
        steps, is_both_ways = clips.movedim(axis, 0), len(bias) > 1
        hidden = [part.contiguous() for part in state.movedim(1, 0).chunk(2, -1)]
        sequences = steps.flatten(1, 2)
        output, *end = torch.lstm(sequences, hidden, flat, True, 1, 0.0, True, is_both_ways, False)
        ends.append(torch.cat(end, -1).movedim(0, 1))
        outputs.append(output.unflatten(1, steps.shape[1:3]).movedim(0, axis))
    return [torch.cat(ends), torch.cat(outputs)]


def gru(x: Tensor, weights: Tensor, biases: Tensor) -> Tensor:
    (weight,), (bias,), width = weights, biases, biases.shape[2] // 4
    parts = [bias[:, :-width], functional.pad(bias[:, -width:], (2 * width, 0))]
    # Our gates are update, reset, new; PyTorch's are reset, update, new.
    flat = flat_weights(weight, parts, [1, 0, 2])
    sequences = x.movedim(1, 0).flatten(1, 2)
    start = x.new_zeros(2, sequences.shape[1], width)
    output, _ = torch.gru(sequences, start, flat, True, 1, 0.0, True, True, False)
    return output.unflatten(1, (len(x), -1)).movedim(0, 1)
