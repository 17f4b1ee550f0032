"""A mesh as nodes, cells and named boundaries, and its Gmsh, SU2 and VTU files."""

import io
import re
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.encoding import decode

# Dimension and number of corners. Higher-order elements list their corners first.
SHAPES = {
    "line": (1, 2),
    "triangle": (2, 3),
    "quad": (2, 4),
    "tetra": (3, 4),
    "pyramid": (3, 5),
    "wedge": (3, 6),
    "hexahedron": (3, 8),
}
SU2_TYPES = {
    3: "line",
    5: "triangle",
    9: "quad",
    10: "tetra",
    12: "hexahedron",
    13: "wedge",
    14: "pyramid",
}
Elements = dict[str, np.ndarray]  # by shape: a row of node numbers for each element


@dataclass(frozen=True)
class Mesh:
    nodes: np.ndarray
    cells: Elements
    boundaries: dict[str, Elements]


def read_mesh(path: Path) -> Mesh:
    head = _head(path)
    try:
        if re.search(rb"NDIME\s*=", head):
            mesh = _read_su2(decode(path.read_bytes()))
        elif b"$MeshFormat" in head or b"<VTKFile" in head:
            mesh = _from_meshio(open_with_meshio(path, "gmsh" if b"$MeshFormat" in head else "vtu"))
        else:
            raise InputError(f"{path}: not a Gmsh, SU2 or VTU mesh. Export it as one of those.")
    except InputError:
        raise
    except Exception as error:  # meshio lets every kind through
        raise InputError(
            f"{path}: the mesh is damaged or cut short ({error!r:.80}). Export it again."
        ) from None
    used = [
        nodes for elements in (mesh.cells, *mesh.boundaries.values()) for nodes in elements.values()
    ]
    in_range = all(nodes.min() >= 0 and nodes.max() < len(mesh.nodes) for nodes in used)
    if not mesh.cells or not in_range or not np.isfinite(mesh.nodes).all():
        raise InputError(f"{path}: it has no cells, or bad nodes or node numbers. Export it again.")
    return mesh


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(8192)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def open_with_meshio(path: Path, kind: str) -> Any:
    import meshio

    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        return getattr(meshio, kind).read(str(path))


def shape_of(meshio_type: str) -> str:
    return re.sub(r"\d+$", "", meshio_type)


def _stacked(parts: list[tuple[str, np.ndarray]]) -> Elements:
    shapes = dict.fromkeys(shape for shape, nodes in parts if len(nodes))
    return {s: np.vstack([n for shape, n in parts if shape == s]).astype(np.int64) for s in shapes}


def _from_meshio(mesh: Any) -> Mesh:
    shapes = [shape_of(block.type) for block in mesh.cells]
    if unknown := set(shapes) - {*SHAPES, "vertex"}:
        raise InputError(f"the mesh has {unknown.pop()} cells. Use {', '.join(list(SHAPES)[1:])}.")
    dimension = max(SHAPES.get(shape, (0,))[0] for shape in shapes)
    if dimension < 2:
        raise InputError("the mesh has no cells. In Gmsh, put the fluid in a physical group too.")
    integers = [
        key for key, data in mesh.cell_data.items() if all(np.all(d % 1 == 0) for d in data)
    ]
    likely = [
        key for key in integers if re.search("physical|bound|marker|entity|tag|id", key.lower())
    ]
    labels = next((mesh.cell_data[key] for key in likely), None)
    names = {}
    for name, value in mesh.field_data.items():  # Gmsh adds the group's dimension
        if np.size(value) == 1 or (np.size(value) == 2 and np.ravel(value)[1] == dimension - 1):
            names[int(np.ravel(value)[0])] = name
    cells, faces = [], dict[str, list]()
    for index, (block, shape) in enumerate(zip(mesh.cells, shapes, strict=True)):
        own, corners = SHAPES.get(shape, (0, 1))
        if own == dimension:
            cells.append((shape, block.data[:, :corners]))
        elif own == dimension - 1 and labels is not None:
            tags = np.ravel(labels[index]).astype(int)
            for tag in np.unique(tags):
                faces.setdefault(names.get(tag, str(tag)), []).append(
                    (shape, block.data[tags == tag, :corners])
                )
    if np.ptp(mesh.points[:, dimension:], axis=0).sum() > 1e-9 * np.ptp(mesh.points):
        raise InputError("a two-dimensional mesh must lie in a plane of constant z. Rotate it.")
    boundaries = {name: _stacked(parts) for name, parts in faces.items()}
    return Mesh(np.array(mesh.points[:, :dimension], float), _stacked(cells), boundaries)


def _read_su2(text: str) -> Mesh:
    """Read here, since meshio drops the markers' names."""
    lines = (line.partition("%")[0].strip() for line in text.splitlines())
    rows = (line for line in lines if line)

    def table(count: str) -> list[list[str]]:
        return [next(rows).split() for _ in range(int(count.split()[0]))]

    def elements(count: str) -> Elements:
        found: dict[str, list] = {}
        for words in table(count):
            shape = SU2_TYPES[int(words[0])]
            found.setdefault(shape, []).append(words[1 : 1 + SHAPES[shape][1]])
        return {shape: np.array(nodes, np.int64) for shape, nodes in found.items()}

    boundaries = {}
    for row in rows:
        key, _, value = (part.strip() for part in row.partition("="))
        if key == "NZONE" and int(value) > 1:
            raise InputError("the SU2 mesh has several zones. Export a single one.")
        if key == "NDIME":
            dimension = int(value)
        elif key == "NELEM":
            cells = elements(value)
        elif key == "NPOIN":
            nodes = np.array([words[:dimension] for words in table(value)], float)
        elif key == "MARKER_TAG":
            name = value
        elif key == "MARKER_ELEMS":
            boundaries[name] = elements(value)
    return Mesh(nodes, cells, boundaries)
