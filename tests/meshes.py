"""Skewed meshes of every kind of cell, and their files."""

from dataclasses import replace

import meshio
import numpy as np

from resolvent_hpc.flow.geometry import cell_faces, face_identities
from resolvent_hpc.flow.meshes.box import PIECES, box
from resolvent_hpc.formats.mesh import SU2_TYPES

SHAPES = [
    "quad",
    "triangle",
    "quad+triangle",
    "hexahedron",
    "wedge",
    "tetra",
    "hexahedron+wedge",
    "pyramid",
]


def skewed_box(shape, cells, skew=0.04, jitter=0.0):
    """The unit box, with a periodic distortion that leaves its sides flat."""
    first, _, second = shape.replace("pyramid", "hexahedron").partition("+")
    dimension = 2 if first in ("quad", "triangle") else 3
    mesh = box([np.linspace(0, 1, cells + 1)] * dimension, first)
    if second:
        bricks = mesh.cells[first]
        chosen = mesh.nodes[bricks].mean(axis=1)[:, 0] < 0.5
        pieces = bricks[chosen][:, PIECES[second]].reshape(-1, len(PIECES[second][0]))
        mesh = _with_cells(mesh, mesh.nodes, {first: bricks[~chosen], second: pieces})
    if shape == "pyramid":
        bases, owner = cell_faces(mesh.cells)
        nodes = np.vstack([mesh.nodes, mesh.nodes[mesh.cells[first]].mean(axis=1)])
        mesh = _with_cells(mesh, nodes, {shape: np.column_stack([bases, len(mesh.nodes) + owner])})
    x = mesh.nodes
    bump = np.prod(np.sin(2 * np.pi * x), axis=1, keepdims=True)
    inside = np.all((x > 0) & (x < 1), axis=1, keepdims=True)
    noise = np.random.default_rng(0).uniform(-1, 1, x.shape) * inside * jitter / cells
    return replace(mesh, nodes=x + skew * bump * [1, -0.7, 0.5][:dimension] + noise)


def _with_cells(mesh, nodes, cells):
    faces, kind = cell_faces(cells)[0], "line" if nodes.shape[1] == 2 else "quad"
    identity = face_identities(faces)
    outer = faces[np.bincount(identity)[identity] == 1]
    sides = {
        name: {kind: outer[np.all(nodes[outer, index // 2] == index % 2, axis=1)]}
        for index, name in enumerate(mesh.boundaries)
    }
    return replace(mesh, nodes=nodes, cells=cells, boundaries=sides)


def write_mesh(path, mesh):
    """A plane mesh, by the suffix. Gmsh's gets second-order triangles."""
    if path.suffix == ".su2":
        codes = {shape: code for code, shape in SU2_TYPES.items()}

        def rows(elements):
            return [
                f"{codes[shape]} {' '.join(map(str, row))}"
                for shape, table in elements.items()
                for row in table
            ]

        lines = ["% comment", "NDIME= 2", f"NELEM= {len(rows(mesh.cells))}", *rows(mesh.cells)]
        lines += [
            f"NPOIN={len(mesh.nodes)}",
            *(f"{x:.17g}\t{y:.17g}" for x, y in mesh.nodes),
            "NMARK= 4",
        ]
        for name, faces in mesh.boundaries.items():
            lines += [f"MARKER_TAG= {name}", f"MARKER_ELEMS= {len(rows(faces))}", *rows(faces)]
        path.write_text("\r\n".join(lines))
        return
    nodes, cells, is_gmsh = mesh.nodes, dict(mesh.cells), path.suffix == ".msh"
    if is_gmsh:
        corners = cells.pop("triangle")
        middles = (nodes[corners] + nodes[np.roll(corners, -1, axis=1)]).reshape(-1, 2) / 2
        cells["triangle6"] = np.hstack(
            [corners, len(nodes) + np.arange(len(middles)).reshape(-1, 3)]
        )
        nodes = np.vstack([nodes, middles])
    blocks = [*(("line", faces["line"]) for faces in mesh.boundaries.values()), *cells.items()]
    tags = [np.full(len(table), tag + 1) for tag, (_, table) in enumerate(blocks)]
    names = {name: np.array([tag + 1, 1]) for tag, name in enumerate(mesh.boundaries)}
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags} if is_gmsh else {"CellEntityIds": tags}
    result = meshio.Mesh(np.pad(nodes, ((0, 0), (0, 1))), blocks, cell_data=data, field_data=names)
    result.write(path, "gmsh22" if is_gmsh else "vtu")
