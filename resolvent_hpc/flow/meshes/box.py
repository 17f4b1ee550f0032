"""A stretched box, of any kind of cell."""

from collections.abc import Sequence

import numpy as np

from resolvent_hpc.flow.geometry import cell_faces
from resolvent_hpc.formats.mesh import Mesh

SIDES = (("left", "right"), ("bottom", "top"), ("back", "front"))
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
PIECES = {
    "quad": [[0, 1, 2, 3]],
    "triangle": [[0, 1, 2], [0, 2, 3]],
    "hexahedron": [[0, 1, 2, 3, 4, 5, 6, 7]],
    "wedge": [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]],
    "tetra": [[0, a, b, 6] for a, b in ((1, 2), (2, 3), (3, 7), (7, 4), (4, 5), (5, 1))],
}


def stretched(low: float, high: float, cells: int, ratio: float) -> np.ndarray:
    """Nodes whose middle cells are `ratio` times as wide as those at the ends."""
    s = np.linspace(-1, 1, cells + 1)
    if ratio > 1:
        steepness = np.arccosh(np.sqrt(ratio))
        s = np.tanh(steepness * s) / np.tanh(steepness)
    elif ratio < 1:
        steepness = np.arccosh(1 / ratio)
        s = np.sinh(steepness * s) / np.sinh(steepness)
    return low + (high - low) * (s + 1) / 2


def box(lines: Sequence[np.ndarray], shape: str) -> Mesh:
    """`lines` are the nodes along each axis."""
    sizes = [len(line) for line in lines]
    index = np.indices(sizes).reshape(len(sizes), -1).T
    nodes = np.column_stack([line[i] for line, i in zip(lines, index.T, strict=True)])
    origins = index[np.all(index < np.subtract(sizes, 1), axis=1)]
    offsets = np.array(CORNERS)[: 2 ** len(sizes), : len(sizes)]
    bricks = np.ravel_multi_index(tuple((origins[:, None] + offsets).transpose(2, 0, 1)), sizes)
    cells = {shape: bricks[:, PIECES[shape]].reshape(-1, len(PIECES[shape][0]))}
    faces, kind = cell_faces(cells)[0], "line" if len(sizes) == 2 else "quad"
    boundaries = {
        name: {kind: faces[np.all(index[faces, axis] == end, axis=1)]}
        for axis, size in enumerate(sizes)
        for name, end in zip(SIDES[axis], (0, size - 1), strict=True)
    }
    return Mesh(nodes, cells, boundaries)
