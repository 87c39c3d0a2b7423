"""Muon, Adam and the moving average, with the settings and the moments of `optimiser.rs`."""

from collections import defaultdict
from itertools import cycle
from typing import Any

import torch
from torch import Tensor

MOMENTUM = 0.95
NEWTON_SCHULZ = 3.4445, -4.775, 2.0315
BETA_1 = 0.9
# Each stack's update is a chain of tiny kernels, so a GPU runs this many chains side by side.
STREAMS = 8
MOMENTS = {"muon": ["velocity"], "adam": ["mean", "square"], "statistic": []}


def orthogonalise(updates: Tensor) -> Tensor:
    if updates.shape[1] > updates.shape[2]:
        return orthogonalise(updates.mT).mT
    a, b, c = NEWTON_SCHULZ
    x = updates / torch.linalg.matrix_norm(updates, keepdim=True).clamp_min(1e-7)
    for _ in range(5):
        gram = x @ x.mT
        x = torch.baddbmm(x, torch.baddbmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x


class Stack:
    """Weights of one shape and rule, as one tensor: a GPU updates them in the time of one."""

    def __init__(self, specs: list[Any], saved: dict[str, Tensor]) -> None:
        self.names = [spec["name"] for spec in specs]
        self.rule, self.share = specs[0]["rule"], specs[0]["share"]
        zeros = torch.zeros_like(saved[f"weight/{self.names[0]}"])
        self.kinds = {
            kind: torch.stack([saved.get(f"{kind}/{name}", zeros) for name in self.names])
            for kind in ["weight", "average", *MOMENTS[self.rule]]
        }
        self.weight = self.kinds["weight"]


class Optimiser:
    def __init__(self, plan: Any, saved: dict[str, Tensor]) -> None:
        self.settings, alike = plan["optimiser"], defaultdict(list)
        for spec in plan["weights"]:
            alike[spec["rule"], spec["share"], saved[f"weight/{spec['name']}"].shape].append(spec)
        self.stacks = [Stack(specs, saved) for specs in alike.values()]
        is_on_gpu = self.stacks[0].weight.is_cuda
        self.streams = [torch.cuda.Stream() for _ in range(STREAMS)] if is_on_gpu else []

    def weights(self) -> dict[str, Tensor]:
        """A copy of each weight for each group of clips, to be handed back to `step`."""
        return {
            name: it.expand(self.settings["groups"], -1, -1).detach().requires_grad_()
            for stack in self.stacks
            for name, it in zip(stack.names, stack.weight)
        }

    def save(self) -> dict[str, Tensor]:
        return {
            f"{kind}/{name}": matrix.clone()
            for stack in self.stacks
            for kind, matrices in stack.kinds.items()
            for name, matrix in zip(stack.names, matrices.cpu())
        }

    def gradient(self, loss: Tensor, weights: dict[str, Tensor]) -> Tensor:
        """The sum of the groups' clipped gradients, as one vector in the order of the stacks."""
        parts = torch.autograd.grad(loss, list(weights.values()), materialize_grads=True)
        by_group = torch.cat([it.flatten(1) for it in parts], 1)
        if self.settings["group_clip"] is None:
            return by_group.sum(0)
        # A group's gradient is already scaled by its share of the batch.
        limit = self.settings["group_clip"] / len(by_group)
        return (limit / by_group.norm(dim=1)).clamp_max(1) @ by_group

    @torch.no_grad()
    def step(
        self,
        loss: Tensor,
        weights: dict[str, Tensor],
        measured: dict[str, Tensor],
        schedule: Tensor,
    ) -> Tensor:
        """`schedule` is the rate, the step's number and the average's share.

        Returns whether the step was taken. It is not if the loss or the gradient is not finite: a
        CUDA graph cannot branch, so every change is then multiplied by zero.
        """
        rate, number, share = schedule
        whole = self.gradient(loss, weights)
        norm, beta_2 = whole.norm(), self.settings["beta_2"]
        is_finite = norm.isfinite() & loss.isfinite()
        whole = torch.where(is_finite, whole * (self.settings["clip"] / norm).clamp_max(1), 0)
        taken = is_finite.float()
        rate, share, momentum = taken * rate, taken * share, torch.where(is_finite, MOMENTUM, 1)
        new_mean, new_square = taken * (1 - BETA_1), taken * (1 - beta_2)
        mean_rate, square_bias = rate / (1 - BETA_1**number), 1 - beta_2**number
        decay = 1 - rate * self.settings["weight_decay"]

        def update(stack: Stack, gradient: Tensor) -> None:
            if stack.rule == "muon":
                velocity = stack.kinds["velocity"].mul_(momentum).add_(gradient)
                change = orthogonalise(gradient.add(velocity, alpha=MOMENTUM))
                size = 0.2 * max(gradient.shape[1:]) ** 0.5
                stack.weight.mul_(decay).addcmul_(change, rate, value=-size)
            elif stack.rule == "adam":
                mean = stack.kinds["mean"].lerp_(gradient, new_mean)
                square = stack.kinds["square"].lerp_(gradient.square(), new_square)
                stack.weight.sub_(mean_rate * mean / ((square / square_bias).sqrt() + 1e-8))
            else:
                moments = torch.stack([measured[name] for name in stack.names])
                stack.weight.lerp_(moments[:, None].nan_to_num(0, 0, 0), taken * stack.share)
            stack.kinds["average"].lerp_(stack.weight, share)

        gradients = whole.split([stack.weight.numel() for stack in self.stacks])
        for stream in self.streams:
            stream.wait_stream(torch.cuda.current_stream())
        for stack, gradient, side in zip(self.stacks, gradients, cycle(self.streams or [None])):
            with torch.cuda.stream(side):
                update(stack, gradient.view_as(stack.weight))
        for stream in self.streams:
            torch.cuda.current_stream().wait_stream(stream)
        return is_finite
