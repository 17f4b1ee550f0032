"""Recognise unknowns that are interleaved point by point, from the sparsity pattern alone."""

import numpy as np

from resolvent_hpc.parallel.rows import Rows

SAMPLE_ROWS = 2000
LARGEST_BLOCK = 8


def variables_per_point(rows: Rows) -> int:
    """The block size b for which tiling with b x b blocks is clearly best when aligned at 0.

    A scalar stencil needs about as many tiles wherever they start. A wrong guess costs only time.
    """
    first = max(0, (len(rows.owned) - SAMPLE_ROWS) // 2)
    sample = rows.local[first : first + SAMPLE_ROWS].tocoo()
    row, column = sample.row.astype(np.int64) + rows.start + first, sample.col.astype(np.int64)
    size = rows.shape[0]

    def tiles(block: int, offset: int) -> int:
        return len(np.unique((row + offset) // block * size + (column + offset) // block))

    for block in range(LARGEST_BLOCK, 1, -1):
        if size % block == 0:
            aligned = tiles(block, 0)
            if all(tiles(block, offset) > 1.15 * aligned for offset in range(1, block)):
                return block
    return 1
