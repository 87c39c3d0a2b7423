"""Holds the Triton kernels against PyTorch's LSTM: on a GPU, or else in Triton's interpreter."""

import os
import unittest

import torch

DEVICE = "cuda" if torch.cuda.is_available() else "cpu"
if DEVICE == "cpu":
    os.environ["TRITON_INTERPRET"] = "1"

import recurrent


@unittest.skipUnless(recurrent.HAS_TRITON, "needs Triton")
class FusedLstm(unittest.TestCase):
    def compare(self, width, groups, directions, axis):
        torch.manual_seed(width)
        shape = 4, 9, 5, 24
        x = torch.randn(shape, device=DEVICE)
        weight = torch.randn(groups, directions * (24 + width), 4 * width, device=DEVICE) / 6
        bias = torch.randn(groups, directions, 4 * width, device=DEVICE)
        start = torch.randn(4 * shape[3 - axis], directions, 2 * width, device=DEVICE)
        gradient = torch.randn(*shape[:3], directions * width, device=DEVICE)
        learned = [it.requires_grad_() for it in (x, weight, bias)]

        def results(lstm):
            end, output = lstm(*learned, start, axis)
            return [end, output, *torch.autograd.grad(output, learned, gradient)]

        for ours, theirs in zip(results(recurrent.fused), results(recurrent.group_by_group)):
            error = ((ours - theirs).norm() / theirs.norm()).item()
            self.assertLess(error, 2e-2 if DEVICE == "cuda" else 2e-3)

    def test_outputs_states_and_gradients_agree(self):
        for width in recurrent.FUSED_WIDTHS:
            for groups, directions, axis in [(1, 1, 1), (4, 1, 1), (2, 2, 2)]:
                with self.subTest(width=width, groups=groups, axis=axis):
                    self.compare(width, groups, directions, axis)


if __name__ == "__main__":
    unittest.main()
