"""The weighted sum of every head's losses, as in `src/train/objective.rs`."""

from typing import Any

import torch
from fourier import spectrum
from masking import CELLS, Masking
from torch import Tensor
from torch.nn import functional


class Objective:
    def __init__(self, plan: Any, slots: Tensor) -> None:
        self.plan, self.slots, self.weights = plan, slots, plan["loss"]

    def loss(self, values: dict[int, Tensor], chunk: dict[str, Tensor]) -> Tensor:
        """The mean over the clips. `values` are the network's, by node."""
        losses = [self.of_labels(output, values, chunk) for output in self.plan["labelled"]]
        losses += [self.of_masks(index, values, chunk) for index in range(len(self.plan["heads"]))]
        return torch.stack(losses).sum(0).mean()

    def of_labels(self, output: Any, values: dict[int, Tensor], chunk: dict[str, Tensor]) -> Tensor:
        """A cross-entropy, whose targets come with all their weights already applied."""
        logits, present = values[output["id"]], chunk[f"present.{output['id']}"]
        if output["is_softmax"]:
            cells = -present * logits.log_softmax(-1)
        else:
            absent = chunk[f"absent.{output['id']}"]
            cells = present * functional.softplus(-logits) + absent * functional.softplus(logits)
        return cells.sum(CELLS) / logits.shape[1]

    def spectra(self, index: int, chunk: dict[str, Tensor]) -> tuple[Tensor, ...]:
        """A head's spectra of the mixture, the target, and the lead or the bass."""
        window, rotations = chunk[f"analysis.{index}"], chunk["rotations"]
        sound = chunk["sound"][..., self.plan["heads"][index]["first_sample"] :]
        frames = sound.unfold(-1, window.shape[1], self.plan["rules"]["hop"])
        mid, side = frames[..., : rotations.shape[1], :].movedim(1, 0)[..., None, :].unbind(2)
        rotated = torch.addcmul(mid * rotations[..., :1], side, rotations[..., 1:])
        return spectrum(rotated * window[:, None, None]).unbind()

    def of_masks(self, index: int, values: dict[int, Tensor], chunk: dict[str, Tensor]) -> Tensor:
        head, weights = self.plan["heads"][index], self.weights
        mixture, target, part = self.spectra(index, chunk)
        framing = chunk[f"synthesis.{index}"], self.slots, self.plan["rules"]
        masking, mask = Masking(mixture, target, *framing), values[head["mask"]]
        masked = masking.apply(mask)
        loss = self.separation(masking, mask, masked, chunk)
        if head["bass"] is not None:
            bass, mask = Masking(mixture, part, *framing), values[head["bass"]]
            return loss + chunk["has_part"] * self.separation(bass, mask, bass.apply(mask), chunk)
        if head["lead"] is not None:
            lead = masking.lead_decibels(masked, values[head["lead"]], part)
            loss = loss + weights["lead"] * chunk["has_part"] * lead
        loss = loss / len(self.plan["heads"])
        if index == 0 and self.plan["rough_mask"] is not None:
            gains = values[self.plan["rough_mask"]]
            rough = masking.rough_decibels(gains) + weights["lost"] * masking.lost(gains)
            loss = loss + weights["rough"] * rough
        return weights["omega"] * chunk["stem_trust"] * loss

    def separation(
        self, masking: Masking, mask: Tensor, masked: Tensor, chunk: dict[str, Tensor]
    ) -> Tensor:
        weights = self.weights
        if weights["is_mean_absolute"]:
            return masking.mean_absolute(masked, chunk["channels"])
        rest = weights["distance"] * masking.distance(mask) + weights["lost"] * masking.lost(mask)
        return masking.decibels(masked, weights["leak_depth"]) + rest
