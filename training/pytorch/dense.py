"""Products with weights, which are `[groups, rows, columns]`: one copy for each group of clips.

A copy's gradient is then its group's alone, and can be clipped before the groups are summed.
"""

import torch
from torch import Tensor
from torch.nn import functional

# Tensor cores are several times slower on rows whose length is no multiple of this.
ALIGNMENT = 8


def narrowed(x: Tensor) -> Tensor:
    """In the precision that products are taken in."""
    return x.bfloat16() if x.is_cuda else x


def product(x: Tensor, weight: Tensor) -> Tensor:
    """Multiplies the last axis of `x`, whose first counts the clips. The result is narrowed."""
    groups, rows, columns = weight.shape
    more_rows, more_columns = -rows % ALIGNMENT, -columns % ALIGNMENT
    left, right = narrowed(x).reshape(groups, -1, rows), narrowed(weight)
    if more_rows:
        left = functional.pad(left, (0, more_rows))
    if more_rows or more_columns:
        right = functional.pad(right, (0, more_columns, 0, more_rows))
    return torch.bmm(left, right).view(*x.shape[:-1], -1)[..., :columns]


def for_each_clip(x: Tensor, clips: int) -> Tensor:
    """Makes a weight broadcast against activations, and leaves an activation as it is."""
    if x.dim() == 4:
        return x
    return x[:, None] if len(x) in (1, clips) else x[:, None].repeat_interleave(clips // len(x), 0)


def linear(x: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    return product(x, weight).float() + for_each_clip(bias, len(x))
