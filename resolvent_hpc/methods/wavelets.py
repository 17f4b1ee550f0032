"""An orthonormal basis of periodic wavelets, from PyWavelets."""

import warnings
from typing import NamedTuple

import numpy as np

from resolvent_hpc.errors import InputError


class WaveletBasis(NamedTuple):
    functions: np.ndarray  # a row for each, at the sampled times
    level: np.ndarray  # 1 is the finest, and depth + 1 the smooth remainder
    centre: np.ndarray  # the time around which its energy lies


def wavelet_basis(name: str, samples: int, depth: int, duration: float) -> WaveletBasis:
    try:
        import pywt
    except ImportError:
        raise InputError("wavelet needs PyWavelets. Run scripts/setup, or install it.") from None

    remedy = "Use haar, or one of the families db, sym and coif, such as db4."
    if name not in pywt.wavelist(kind="discrete"):
        raise InputError(f"wavelet.name: PyWavelets has no discrete wavelet '{name}'. {remedy}")
    with warnings.catch_warnings():  # about boundary effects, which a periodic signal lacks
        warnings.simplefilter("ignore")
        bands = pywt.wavedec(np.eye(samples), name, "periodization", depth, axis=0)
    functions = np.vstack(bands)
    if abs(functions @ functions.T - np.eye(samples)).max() > 1e-9:
        raise InputError(f"wavelet.name: {name} is not orthogonal, so it keeps no energy. {remedy}")
    turns = np.angle(functions**2 @ np.exp(2j * np.pi * np.arange(samples) / samples)) / (2 * np.pi)
    level = np.repeat(np.arange(depth + 1, 0, -1), [len(band) for band in bands])
    return WaveletBasis(functions, level, duration * (turns.round(12) % 1))
