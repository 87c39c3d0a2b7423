"""The losses on a mask, for a batch of clips. `src/loss/` explains each, and a test compares them.

Spectra are `[clips, frames, channels, bins, 2]`, masks `[clips, frames, planes, slots]`, and each
loss is `[clips]`. A mono clip has a silent side channel.
"""

from typing import Any

import torch
from fourier import frames_of, real_product, times
from torch import Tensor
from torch.nn import functional

CELLS = (1, 2, 3)


def decibels(ratio: Tensor) -> Tensor:
    return 10 * ratio.log10()


class Masking:
    """One stem, and the mixture that it is to be masked out of."""

    def __init__(
        self, mixture: Tensor, target: Tensor, synthesis: Tensor, slots: Tensor, rules: Any
    ) -> None:
        """`slots` is `[bins, slots]`, with a 1 where a bin lies in a slot."""
        self.mixture, self.target, self.synthesis = mixture, target, synthesis
        self.slots, self.rules = slots, rules
        self.mixture_powers = real_product(mixture, mixture) @ slots
        self.target_powers = real_product(target, target) @ slots
        self.overlaps = real_product(target, mixture) @ slots
        self.power = self.mixture_powers.sum(CELLS)
        self.is_silent = self.target_powers.sum(CELLS) <= rules["silent"] * self.power

    def apply(self, mask: Tensor) -> Tensor:
        planes = functional.pad(mask, (0, 0, 0, mask.shape[2] % 2)) @ self.slots.T
        gains = planes.unflatten(2, (-1, 2)).movedim(3, -1)
        masked = times(self.mixture, gains[:, :, :2])
        if mask.shape[2] < 6:
            return masked
        return masked + times(self.mixture.flip(2), gains[:, :, 2:])

    def error(self, masked: Tensor) -> Tensor:
        """The output waveform minus the target, `[clips, hops, channels, samples in a hop]`."""
        hop = self.rules["hop"]
        frames = frames_of(masked - self.target) * self.synthesis[:, None, None]
        parts = functional.pad(frames, (0, -frames.shape[-1] % hop)).split(hop, -1)
        shifted = [
            functional.pad(part, (0, 0, 0, 0, index, len(parts) - 1 - index))
            for index, part in enumerate(parts)
        ]
        return sum(shifted[1:], shifted[0])

    def decibels(self, masked: Tensor, leak_depth: float) -> Tensor:
        mixture = 4 * self.rules["hop"] * self.power + self.rules["tiny"]
        floor = self.rules["floor"] * 10 ** (-leak_depth / 10 * self.is_silent)
        return decibels(self.error(masked).square().sum(CELLS) / mixture + floor)

    def mean_absolute(self, masked: Tensor, channels: Tensor) -> Tensor:
        samples = channels * masked.shape[1] * self.rules["hop"]
        return self.error(masked).abs().sum(CELLS) / samples

    def distance(self, mask: Tensor) -> Tensor:
        weights = (self.mixture_powers * self.slots.sum(0)).sqrt()
        ideal = (self.overlaps / (self.mixture_powers + self.rules["tiny"])).clamp(0, 1)
        distances = weights * (mask[:, :, :3:2] - ideal).abs()
        return distances.sum(CELLS) / (weights.sum(CELLS) + self.rules["tiny"])

    def lost(self, mask: Tensor) -> Tensor:
        rules, gains = self.rules, mask[:, :, :3:2]
        segments, channels = mask.shape[1] // rules["segment"], gains.shape[2]

        def by_segment(cells: Tensor) -> Tensor:
            frames = cells[:, : segments * rules["segment"], :channels].sum((2, 3))
            return frames.view(len(cells), segments, rules["segment"]).sum(2)

        target = by_segment(self.target_powers) + rules["tiny"]
        is_sung = target > rules["sung"] * by_segment(self.mixture_powers) + rules["tiny"]
        kept = by_segment(gains * self.target_powers[:, :, :channels]) / target + 1e-4
        return ((rules["kept"] / kept).log().relu() * is_sung).sum(1) / max(segments, 1)

    def rough_decibels(self, gains: Tensor) -> Tensor:
        mixture, overlap = self.mixture_powers[:, :, :1], self.overlaps[:, :, :1]
        errors = gains * (gains * mixture - 2 * overlap) + self.target_powers[:, :, :1]
        error = errors.sum(CELLS) / (self.power + self.rules["tiny"])
        return decibels(error + self.rules["floor"])

    def lead_decibels(self, masked: Tensor, shares: Tensor, lead: Tensor) -> Tensor:
        """The errors of lead and backing are quadratic in the shares, so slots' sums suffice."""
        vocals = masked.detach()
        missed = vocals - self.target + lead
        square = real_product(vocals, vocals) @ self.slots
        cross = real_product(vocals, lead + missed) @ self.slots
        rest = real_product(lead, lead) + real_product(missed, missed)
        error = (2 * shares * (shares * square - cross)).sum(CELLS) + rest.sum(CELLS)
        power = torch.where(self.is_silent, 1, self.target_powers.sum(CELLS))
        return decibels(error.relu() / power + self.rules["lead_floor"]) * ~self.is_silent
