"""An orthonormal basis in an energy inner product, grown a block at a time."""

import numpy as np

from resolvent_hpc.errors import SingularMatrix
from resolvent_hpc.parallel import blocks
from resolvent_hpc.parallel.blocks import Block
from resolvent_hpc.system.space import Space

ROUNDING_NOISE, PURIFICATION_NOISE = 1e-14, 1e-11
HARMLESS_CANCELLATION = 0.03  # costs about 1e-13 of orthogonality
BLOATED = 30  # length of a vector of unit energy
MOST_PASSES = 6
ROTATION_ROWS = 512


class Basis:
    def __init__(self, space: Space, capacity: int) -> None:
        self.space = space
        self._store = blocks.empty_block(len(space.owned), capacity)
        self.size = 0
        self.newest_width = 0

    @property
    def vectors(self) -> Block:
        return self._store[:, : self.size]

    @property
    def newest(self) -> Block:
        return self._store[:, self.size - self.newest_width : self.size]

    def clear(self) -> None:
        self.size = self.newest_width = 0

    def extend(self, block: Block, thorough: bool = True) -> np.ndarray:
        """Append what is new in `block`, which is overwritten; return c with block = vectors c.

        Directions that are already present, to rounding, are dropped. A Lanczos block has its
        weight on the newest vectors; unless `thorough`, it is trusted to have none on the others.
        """
        space = self.space
        original = blocks.column_norms(block, space.comm)
        if not np.all(np.isfinite(original)):
            raise SingularMatrix("the solution overflows: this frequency lies on an eigenvalue.")
        old = np.zeros((self.size, block.shape[1]), complex)
        new = np.eye(block.shape[1], dtype=complex)
        negligible = ROUNDING_NOISE
        for index in range(MOST_PASSES):
            passes = [self.vectors] if index else [self.newest, *[self.vectors] * bool(thorough)]
            for against in passes:
                overlap = space.inner(against, block)
                block = blocks.subtract_combination(block, against, overlap)
                old[self.size - len(overlap) :] += overlap @ new
            normalized, factor = _normalize(space, block)
            if (
                not space.is_euclidean
                and blocks.column_norms(normalized, space.comm).max() > BLOATED
            ):
                # What has no energy grows from step to step, until it drowns the rest in rounding.
                normalized, factor = _normalize(space, space.unweigh(space.weigh(block)))
                negligible = PURIFICATION_NOISE
            block = normalized
            new = factor @ new
            shrinkage = factor / (1 if index else np.maximum(original, 1e-300))
            harmless = np.linalg.svd(shrinkage, compute_uv=False)[-1] > HARMLESS_CANCELLATION
            sizes = 1 if harmless else space.norms(block)[:, None]
            keep = np.any(sizes * abs(new) > negligible * original, axis=1)
            if not keep.all():
                block, new = np.asfortranarray(block[:, keep]), new[keep]
            if harmless or not keep.any():
                break
        self.newest_width = min(block.shape[1], space.dimension - self.size)
        strongest = np.argsort(-np.linalg.norm(new, axis=1))[: self.newest_width]
        if self.newest_width < block.shape[1]:
            block, new = block[:, strongest], new[strongest]
        self.size += self.newest_width
        self.newest[:] = block
        return np.vstack([old, new])

    def rotate(self, coefficients: np.ndarray) -> None:
        """Replace the first vectors by their combinations; later ones move up behind them."""
        used, kept = coefficients.shape
        for first in range(0, len(self._store), ROTATION_ROWS):  # in place, to bound the memory
            rows = self._store[first : first + ROTATION_ROWS]
            rows[:, :kept] = blocks.combine(rows[:, :used], coefficients)
        later = self.size - used
        self._store[:, kept : kept + later] = self._store[:, used : self.size]
        self.size = kept + later
        self.newest_width = later or kept


def _normalize(space: Space, block: Block) -> tuple[Block, np.ndarray]:
    """block = q factor, with q orthonormal as far as one Gram matrix resolves it (SVQB)."""
    gram = space.inner(block, block)
    if space.is_euclidean:
        scales = np.sqrt(gram.diagonal().real)
    else:
        scales = blocks.column_norms(block, space.comm)
    present = scales > 1e-140  # its square must not underflow
    scales = np.where(present, scales, 1)
    values, rotation = np.linalg.eigh(gram / np.outer(scales, scales))
    roots = np.sqrt(np.maximum(values, 1e-15))
    normalized = blocks.combine(block, rotation / np.outer(scales, roots))
    return normalized, rotation.conj().T * np.outer(roots, scales * present)
