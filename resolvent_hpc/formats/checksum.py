"""A 64-bit checksum whose parts add up, so it does not depend on how ranks share the data."""

import zlib

import numpy as np

MODULUS = 2**64
CHUNK = 2**15
GOLDEN, FIRST_MIX, SECOND_MIX = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)


def keyed_sum(words: np.ndarray, keys: np.ndarray) -> int:
    """The sum of hash(word, key), with the mixing steps of SplitMix64."""
    mixed = keys.astype(np.uint64) * GOLDEN + words
    for shift, factor in ((30, FIRST_MIX), (27, SECOND_MIX)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= factor
    mixed ^= mixed >> np.uint64(31)
    return int(mixed.sum(dtype=np.uint64))


def checksum(values: np.ndarray, label: str, start: int = 0) -> int:
    """Of the entries from `start` onwards of the array called `label`."""
    is_complex = np.iscomplexobj(values)
    words = np.ascontiguousarray(values, "<c16" if is_complex else "<f8").ravel().view("<u8")
    offset = (zlib.crc32(label.encode()) << 30) + start * (2 if is_complex else 1)
    result = 0
    for first in range(0, len(words), CHUNK):
        chunk = words[first : first + CHUNK]
        result += keyed_sum(chunk, np.arange(len(chunk)) + (offset + first))
    return result % MODULUS
