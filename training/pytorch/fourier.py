"""Fourier transforms on real tensors, because the compiler cannot fuse complex arithmetic.

A spectrum's last two axes are the bins, and their real and imaginary parts.
"""

import torch
from torch import Tensor


@torch.library.custom_op("descant::spectrum", mutates_args=())
def spectrum(frames: Tensor) -> Tensor:
    return torch.view_as_real(torch.fft.rfft(frames)).contiguous()


@torch.library.custom_op("descant::inverse", mutates_args=())
def inverse(spectra: Tensor) -> Tensor:
    return torch.fft.irfft(torch.view_as_complex(spectra.contiguous()), norm="forward").contiguous()


def is_inner(spectra: Tensor) -> Tensor:
    """False for the first and the last bin, which have no mirror image."""
    bins = spectra.shape[-2]
    return (torch.arange(bins, device=spectra.device) % (bins - 1) > 0)[:, None]


def adjoint(_: object, gradient: Tensor) -> Tensor:
    spectra = spectrum(gradient)
    return spectra * (1 + is_inner(spectra))


spectrum.register_fake(lambda it: it.new_empty(*it.shape[:-1], it.shape[-1] // 2 + 1, 2))
inverse.register_fake(lambda it: it.new_empty(*it.shape[:-2], 2 * it.shape[-2] - 2))
inverse.register_autograd(adjoint)


def frames_of(spectra: Tensor) -> Tensor:
    """The inverse of `spectrum`, times the length of a frame."""
    # cuFFT's result is undefined unless the first and the last bin are real.
    return inverse(spectra * (is_inner(spectra) | (torch.arange(2, device=spectra.device) == 0)))


def times(a: Tensor, b: Tensor) -> Tensor:
    signs = 2 * torch.arange(2, device=a.device) - 1
    return a * b[..., :1] + signs * a.flip(-1) * b[..., 1:]


def real_product(a: Tensor, b: Tensor) -> Tensor:
    """The real part of `a` times the conjugate of `b`."""
    return (a * b).sum(-1)
