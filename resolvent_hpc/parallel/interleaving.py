"""Recognise unknowns that are interleaved point by point, from the sparsity pattern alone."""

import numpy as np
import scipy.sparse as sp

SAMPLE_ROWS = 2000
LARGEST_BLOCK = 8


def variables_per_point(local: sp.csr_matrix, start: int) -> int:
    """The largest b whose b x b tiles are full, or whose b kinds of row all couple differently.

    The rows of a scalar stencil are all alike. A wrong guess costs only time.
    """
    first = max(0, (local.shape[0] - SAMPLE_ROWS) // 2)
    sample = local[first : first + SAMPLE_ROWS].tocoo()
    row, column = sample.row.astype(np.int64) + start + first, sample.col.astype(np.int64)
    size = local.shape[1]
    for block in (block for block in range(LARGEST_BLOCK, 1, -1) if size % block == 0):
        tiles = len(np.unique(row // block * size + column // block))
        couplings = np.zeros((block, block))
        np.add.at(couplings, (row % block, column % block), 1)
        shifted = (np.roll(couplings, offset, (0, 1)) for offset in range(1, block))
        distinct = all(abs(other - couplings).sum() > 0.1 * len(row) for other in shifted)
        if distinct or len(row) > 0.85 * tiles * block**2:
            return block
    return 1
