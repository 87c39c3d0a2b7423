"""An LSTM's recurrence as one Triton kernel, and its backward pass as another.

cuDNN launches kernels for each step, and cannot give each group of clips its own gradient.
Activations are `[clips, frames, tokens, directions * channels]`, and the sequences run along `axis`.
The gates are in the checkpoint's order: input, output, forget, cell.
"""

from typing import Any

import torch
import triton
from torch import Tensor
from triton import language as tl

# The sequences that one program takes, which is the least that a tensor core multiplies.
ROWS = tl.constexpr(16)


@triton.jit
def tanh(x: tl.tensor) -> tl.tensor:
    return 2 * tl.sigmoid(2 * x) - 1


@triton.jit
def own_sequences(SEQUENCES: tl.constexpr) -> tuple[tl.tensor, tl.tensor]:
    """This program's sequences, of which each group has `SEQUENCES`, and which of them exist."""
    in_group = tl.program_id(0) * ROWS + tl.arange(0, ROWS)[:, None]
    return tl.program_id(1) * SEQUENCES + in_group, in_group < SEQUENCES


@triton.jit
def row_at(
    sequence: tl.tensor, step: tl.tensor, STEPS: tl.constexpr, STRIDE: tl.constexpr
) -> tl.tensor:
    """Where a step lies in the activations, seen as one row for each direction."""
    direction = tl.program_id(2)
    index = step + direction * (STEPS - 1 - 2 * step)
    position = (sequence // STRIDE * STEPS + index) * STRIDE + sequence % STRIDE
    return position.to(tl.int64) * tl.num_programs(2) + direction


@triton.jit
def load_gates(at: tl.tensor, exists: tl.tensor, WIDTH: tl.constexpr) -> tuple[tl.tensor, ...]:
    return (
        tl.load(at, exists, 0),
        tl.load(at + WIDTH, exists, 0),
        tl.load(at + 2 * WIDTH, exists, 0),
        tl.load(at + 3 * WIDTH, exists, 0),
    )


@triton.jit
def store_gates(at: tl.tensor, gates: tl.tuple, exists: tl.tensor, WIDTH: tl.constexpr) -> None:
    for gate in tl.static_range(4):
        tl.store(at + gate * WIDTH, gates[gate], exists)


@triton.jit
def forward_kernel(
    inputs: tl.tensor,
    weights: tl.tensor,
    biases: tl.tensor,
    states: tl.tensor,
    outputs: tl.tensor,
    gates: tl.tensor,
    earlier_hidden: tl.tensor,
    earlier_cells: tl.tensor,
    SEQUENCES: tl.constexpr,
    STEPS: tl.constexpr,
    STRIDE: tl.constexpr,
    WIDTH: tl.constexpr,
) -> None:
    sequence, exists = own_sequences(SEQUENCES)
    unit, rows = tl.arange(0, WIDTH)[None, :], tl.arange(0, WIDTH)[:, None]
    own = tl.program_id(1) * tl.num_programs(2) + tl.program_id(2)
    weight = load_gates(weights + (own * WIDTH + rows) * 4 * WIDTH + unit, unit >= 0, WIDTH)
    bias = load_gates(biases + own * 4 * WIDTH + unit, unit >= 0, WIDTH)
    state = states + (sequence * tl.num_programs(2) + tl.program_id(2)) * 2 * WIDTH + unit
    hidden, cell = tl.load(state, exists, 0), tl.load(state + WIDTH, exists, 0)
    for step in tl.range(STEPS, num_stages=3):
        row = row_at(sequence, step, STEPS, STRIDE)
        narrow, wide = row * WIDTH + unit, row * 4 * WIDTH + unit
        x = load_gates(inputs + wide, exists, WIDTH)
        earlier = hidden.to(weights.dtype.element_ty)
        tl.store(earlier_hidden + narrow, earlier, exists)
        tl.store(earlier_cells + narrow, cell, exists)
        enter = tl.sigmoid(tl.dot(earlier, weight[0], x[0] + bias[0]))
        leave = tl.sigmoid(tl.dot(earlier, weight[1], x[1] + bias[1]))
        forget = tl.sigmoid(tl.dot(earlier, weight[2], x[2] + bias[2]))
        candidate = tanh(tl.dot(earlier, weight[3], x[3] + bias[3]))
        cell = forget * cell + enter * candidate
        hidden = leave * tanh(cell)
        store_gates(gates + wide, (enter, leave, forget, candidate), exists, WIDTH)
        tl.store(outputs + narrow, hidden, exists)
    tl.store(state, hidden, exists)
    tl.store(state + WIDTH, cell, exists)


@triton.jit
def backward_kernel(
    output_gradients: tl.tensor,
    weights: tl.tensor,
    gates: tl.tensor,
    earlier_cells: tl.tensor,
    input_gradients: tl.tensor,
    SEQUENCES: tl.constexpr,
    STEPS: tl.constexpr,
    STRIDE: tl.constexpr,
    WIDTH: tl.constexpr,
) -> None:
    sequence, exists = own_sequences(SEQUENCES)
    unit, rows = tl.arange(0, WIDTH)[None, :], tl.arange(0, WIDTH)[:, None]
    own = tl.program_id(1) * tl.num_programs(2) + tl.program_id(2)
    transposed = load_gates(weights + (own * WIDTH + unit) * 4 * WIDTH + rows, unit >= 0, WIDTH)
    of_hidden, of_cell = tl.zeros((ROWS, WIDTH), tl.float32), tl.zeros((ROWS, WIDTH), tl.float32)
    for undone in tl.range(STEPS, num_stages=3):
        row = row_at(sequence, STEPS - 1 - undone, STEPS, STRIDE)
        narrow, wide = row * WIDTH + unit, row * 4 * WIDTH + unit
        saved = load_gates(gates + wide, exists, WIDTH)
        enter, leave = saved[0].to(tl.float32), saved[1].to(tl.float32)
        forget, candidate = saved[2].to(tl.float32), saved[3].to(tl.float32)
        earlier = tl.load(earlier_cells + narrow, exists, 0).to(tl.float32)
        squashed = tanh(forget * earlier + enter * candidate)
        of_hidden += tl.load(output_gradients + narrow, exists, 0)
        of_cell += of_hidden * leave * (1 - squashed * squashed)
        of_gates = (
            (of_cell * candidate * enter * (1 - enter)).to(weights.dtype.element_ty),
            (of_hidden * squashed * leave * (1 - leave)).to(weights.dtype.element_ty),
            (of_cell * earlier * forget * (1 - forget)).to(weights.dtype.element_ty),
            (of_cell * enter * (1 - candidate * candidate)).to(weights.dtype.element_ty),
        )
        store_gates(input_gradients + wide, of_gates, exists, WIDTH)
        of_cell *= forget
        of_hidden = tl.zeros_like(of_hidden)
        for gate in tl.static_range(4):
            of_hidden = tl.dot(of_gates[gate], transposed[gate], of_hidden)


def launch(kernel: Any, axis: int, *tensors: Tensor) -> None:
    """The first two tensors are an activation and the weights."""
    (clips, frames, tokens, _), (groups, directions, width, _) = (it.shape for it in tensors[:2])
    steps, stride = (frames, tokens) if axis == 1 else (tokens, 1)
    sequences = clips // groups * frames * tokens // steps
    grid = triton.cdiv(sequences, ROWS.value), groups, directions
    contiguous = [it.contiguous() for it in tensors]
    kernel[grid](*contiguous, sequences, steps, stride, width, num_warps=width // 16)


def allocate(inputs: Tensor, _weight: Tensor, _bias: Tensor, start: Tensor, _: int) -> list[Tensor]:
    narrow = *inputs.shape[:-1], inputs.shape[-1] // 4
    # A forget gate near 1 needs the longer mantissa of half precision.
    return [
        start.new_empty(start.shape),
        inputs.new_empty(narrow),
        inputs.new_empty(inputs.shape, dtype=torch.half),
        inputs.new_empty(narrow),
        inputs.new_empty(narrow, dtype=torch.half),
    ]


@torch.library.custom_op("descant::lstm", mutates_args=())
def lstm(inputs: Tensor, weight: Tensor, bias: Tensor, start: Tensor, axis: int) -> list[Tensor]:
    """The last state, the outputs, and what the backward pass needs. No gradient reaches `start`.

    `inputs` are the gates' sums over the layer's input, `weight` is `[groups, directions, width,
    4 * width]`, and a state is `[sequences, directions, 2 * width]`: the hidden one, then the cell.
    """
    results = allocate(inputs, weight, bias, start, axis)
    results[0].copy_(start)
    launch(forward_kernel, axis, inputs, weight, bias, *results)
    return results


@torch.library.custom_op("descant::lstm_backward", mutates_args=())
def backward(gradient: Tensor, weight: Tensor, gates: Tensor, cells: Tensor, axis: int) -> Tensor:
    of_inputs = weight.new_empty(gates.shape)
    launch(backward_kernel, axis, gradient, weight, gates, cells, of_inputs)
    return of_inputs


def remember(ctx: Any, inputs: Any, output: list[Tensor]) -> None:
    ctx.save_for_backward(inputs[1], *output[2:])
    ctx.axis = inputs[4]


def differentiate(ctx: Any, gradients: list[Tensor]) -> tuple[Tensor | None, ...]:
    weight, gates, hidden, cells = ctx.saved_tensors
    groups, directions, width, _ = weight.shape
    of_inputs = backward(gradients[1], weight, gates, cells, ctx.axis)
    rows = of_inputs.view(groups, -1, directions * 4 * width)
    # One product of all pairs of directions is faster than one for each direction.
    pairs = hidden.view(groups, -1, directions * width).mT @ rows
    own = [it.chunk(directions, 2)[index] for index, it in enumerate(pairs.chunk(directions, 1))]
    of_bias = rows.sum(1, dtype=torch.float).view(groups, directions, -1)
    return of_inputs, torch.stack(own, 1), of_bias, None, None


lstm.register_fake(allocate)
lstm.register_autograd(differentiate, setup_context=remember)
backward.register_fake(lambda _, weight, gates, *rest: weight.new_empty(gates.shape))
