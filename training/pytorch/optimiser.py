"""Muon, Adam and the moving average, with the settings and the moments of `optimiser.rs`."""

from collections import defaultdict
from typing import Any

import torch
from torch import Tensor

MOMENTUM = 0.95
NEWTON_SCHULZ = 3.4445, -4.775, 2.0315
BETA_1 = 0.9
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
        self.weight = self.kinds["weight"].requires_grad_(self.rule != "statistic")


class Optimiser:
    def __init__(self, plan: Any, saved: dict[str, Tensor]) -> None:
        self.settings, alike = plan["optimiser"], defaultdict(list)
        for spec in plan["weights"]:
            alike[spec["rule"], spec["share"], saved[f"weight/{spec['name']}"].shape].append(spec)
        self.stacks = [Stack(specs, saved) for specs in alike.values()]

    def weights(self) -> dict[str, Tensor]:
        return {name: it for stack in self.stacks for name, it in zip(stack.names, stack.weight)}

    def save(self) -> dict[str, Tensor]:
        return {
            f"{kind}/{name}": matrix.clone()
            for stack in self.stacks
            for kind, matrices in stack.kinds.items()
            for name, matrix in zip(stack.names, matrices.detach().cpu())
        }

    @torch.no_grad()
    def step(self, loss: Tensor, measured: dict[str, Tensor], schedule: Tensor) -> Tensor:
        """`schedule` is the rate, the step's number and the average's share. Returns the norm."""
        rate, number, share = schedule
        learned = [stack for stack in self.stacks if stack.rule != "statistic"]
        gradients = torch.autograd.grad(loss, [it.weight for it in learned], materialize_grads=True)
        norm = torch.nn.utils.get_total_norm(gradients)
        factor, beta_2 = (self.settings["clip"] / norm).clamp_max(1), self.settings["beta_2"]
        mean_rate, square_bias = rate / (1 - BETA_1**number), 1 - beta_2**number
        decay = 1 - rate * self.settings["weight_decay"]
        for stack, unclipped in zip(learned, gradients):
            gradient = unclipped * factor
            if stack.rule == "muon":
                velocity = stack.kinds["velocity"].mul_(MOMENTUM).add_(gradient)
                update = orthogonalise(gradient.add(velocity, alpha=MOMENTUM))
                size = 0.2 * max(gradient.shape[1:]) ** 0.5
                stack.weight.mul_(decay).addcmul_(update, rate, value=-size)
            else:
                mean = stack.kinds["mean"].lerp_(gradient, 1 - BETA_1)
                square = stack.kinds["square"].lerp_(gradient.square(), 1 - beta_2)
                stack.weight.sub_(mean_rate * mean / ((square / square_bias).sqrt() + 1e-8))
        for stack in self.stacks:
            if stack.rule == "statistic":
                moments = torch.stack([measured[name] for name in stack.names])
                stack.weight.lerp_(moments[:, None], stack.share)
            stack.kinds["average"].lerp_(stack.weight, share)
        return norm
