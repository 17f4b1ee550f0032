"""Tell PETSc's scalar types apart by their values, where two take the same space.

The second half of a double is the tail of its mantissa, which as a single-precision number has a
random exponent. The second half of a complex single is a number of ordinary size.
"""

import numpy as np

DOUBLE, COMPLEX_SINGLE = "real-float64", "complex-float32"


def double_or_complex_single(sample: bytes) -> str | None:
    """None where both readings are believable."""
    bits = np.unique(np.frombuffer(sample, ">u8") & np.uint64(0x7FFFFFFF_FFFFFFFF))
    bits = bits[bits != 0]
    if not len(bits):
        return DOUBLE
    high = (bits >> np.uint64(32)).astype(np.uint32)
    low = bits.astype(np.uint32) & np.uint32(0x7FFFFFFF)
    ordinary = np.median(np.abs(_exponents(bits))) <= 133  # 1e-40 to 1e40
    # Positive where the numbers are simpler as complex singles.
    saving = _complexity(bits) - _complexity(high) - _complexity(low)
    if not low.any():
        # Round doubles, or real numbers in a complex build: only those fill the first half.
        filled = np.count_nonzero(high & np.uint32(0xF)) > len(high) / 2
        same = np.array_equal(bits.view(np.float64), high.view(np.float32))
        return DOUBLE if same or (ordinary and saving < 0 and not filled) else None
    tails = np.unique(low[low != 0])
    near, wild = np.count_nonzero(np.abs(_exponents(tails)) <= 12), np.count_nonzero(_wild(tails))
    if ordinary and (
        (wild >= len(tails) / 5 and near < 2 * wild)
        or (near == 0 and saving < 6)
        or all(float(f"{value:.9g}") == value for value in bits.view(np.float64).tolist())
    ):
        return DOUBLE
    return COMPLEX_SINGLE if wild <= len(tails) / 20 and saving >= 20 else None


def looks_halved(sample: bytes, width: int, sparse: bool) -> bool:
    """Whether these real values are the first part of the values of a wider type."""
    words = np.frombuffer(sample, f">u{width}").astype(f"u{width}")
    first, second = words[0::2], words[1::2]
    if sparse and len(second) >= 2 and first.any() and not second.any():
        return True  # imaginary parts, or tails, that are all zero
    if width != 4 or len(second) < 4:
        return False
    return not _wild(first).any() and np.mean(_wild(second)) >= 1 / 4


def looks_quadruple(sample: bytes) -> bool:
    """Read as doubles, the first halves of quadruples crowd around 2 and the second are random."""
    words = np.frombuffer(sample, ">u8").astype(np.uint64)
    first, second = (part[part != 0] for part in (words[0::2], words[1::2]))
    if not len(first) or not len(second) or np.abs(_exponents(first)).max() > 16:
        return False
    return np.mean(_exponents(second) > 400) >= 1 / 8


def _exponents(words: np.ndarray) -> np.ndarray:
    mantissa, mask = (52, 0x7FF) if words.itemsize == 8 else (23, 0xFF)
    return ((words >> words.dtype.type(mantissa)).astype(np.int64) & mask) - mask // 2


def _wild(words: np.ndarray) -> np.ndarray:
    """Singles outside 1e-15 to 1e9, as two thirds of all bit patterns are."""
    exponents = _exponents(words)
    return ((exponents < -50) | (exponents > 30)) & (words << np.uint32(1) != 0)


def _complexity(words: np.ndarray) -> float:
    """The mantissa bits in use, and a third of a bit for each factor of 2 away from 1."""
    words = words[words != 0]
    mantissa = 52 if words.itemsize == 8 else 23
    digits = (words.astype(np.int64) & (2**mantissa - 1)) | 2**mantissa
    return float(np.sum(mantissa - np.log2(digits & -digits) + np.abs(_exponents(words)) / 3))
