"""VTK's XML formats, written one array at a time."""

import base64
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO
from xml.sax.saxutils import quoteattr

import numpy as np

CELL_CODES = {
    "vertex": 1,
    "line": 3,
    "triangle": 5,
    "quad": 9,
    "tetra": 10,
    "hexahedron": 12,
    "wedge": 13,
    "pyramid": 14,
}
WEDGE_ORDER = [0, 2, 1, 3, 5, 4]  # meshio's triangles turn the other way than VTK's
TYPE_NAMES = {"<f8": "Float64", "<i8": "Int64", "|u1": "UInt8"}
CHUNK_BYTES = 3 * 2**20  # a multiple of three, so that base64 pads only at the end
NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
OPENING = (
    '<?xml version="1.0"?>\n'
    '<VTKFile type="{0}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n<{0}>\n'
)

Arrays = Iterable[tuple[str, np.ndarray]]


@dataclass(frozen=True)
class Mesh:
    nodes: np.ndarray  # by x, y and z
    cells: list[tuple[str, np.ndarray]]  # meshio's types and order of corners
    values_on_cells: bool


def write_vtu(path: Path, mesh: Mesh, numbers: dict[str, float], arrays: Arrays) -> None:
    """`arrays` is consumed lazily. The file appears under its name only when it is whole."""
    draft, section = path.with_suffix(".new"), "CellData" if mesh.values_on_cells else "PointData"
    count = sum(len(corners) for _, corners in mesh.cells)
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(OPENING.format("UnstructuredGrid"))
            _section(file, "FieldData", ((n, np.array([v], float)) for n, v in numbers.items()))
            file.write(f'<Piece NumberOfPoints="{len(mesh.nodes)}" NumberOfCells="{count}">\n')
            _section(file, "Points", [("Points", mesh.nodes)])
            _section(file, "Cells", _cell_arrays(mesh))
            _section(file, section, arrays)
            file.write("</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_pvd(path: Path, snapshots: dict[str, float]) -> None:
    """A time series: the time of each file, named relative to the folder of `path`."""
    lines = [
        f'<DataSet timestep="{time:.17g}" file={_quoted(file)}/>\n'
        for file, time in snapshots.items()
    ]
    text = OPENING.format("Collection") + "".join(lines) + "</Collection>\n</VTKFile>\n"
    path.write_text(text, encoding="utf-8")


def _cell_arrays(mesh: Mesh) -> Arrays:
    blocks = [cells[:, WEDGE_ORDER] if kind == "wedge" else cells for kind, cells in mesh.cells]
    counts = [len(block) for block in blocks]
    yield "connectivity", np.concatenate([block.ravel() for block in blocks]).astype("<i8")
    yield "offsets", np.repeat([block.shape[1] for block in blocks], counts).cumsum(dtype="<i8")
    yield "types", np.repeat([CELL_CODES[kind] for kind, _ in mesh.cells], counts).astype("u1")


def _section(file: TextIO, tag: str, arrays: Arrays) -> None:
    file.write(f"<{tag}>\n")
    taken = set()
    for name, values in arrays:
        while _quoted(name) in taken:  # VTK would silently keep only one of the two
            name += "_"
        taken.add(_quoted(name))
        _array(file, name, values)
    file.write(f"</{tag}>\n")


def _array(file: TextIO, name: str, values: np.ndarray) -> None:
    values = np.ascontiguousarray(values, "<f8" if values.dtype.kind == "f" else None)
    width = f' NumberOfComponents="{values.shape[1]}"' if values.ndim == 2 else ""
    file.write(
        f'<DataArray type="{TYPE_NAMES[values.dtype.str]}" Name={_quoted(name)}{width} '
        f'NumberOfTuples="{len(values)}" format="binary">'
    )
    content = values.reshape(-1).view("u1")
    header = len(content).to_bytes(8, "little") + content[:1].tobytes()  # nine bytes: no padding
    file.write(base64.b64encode(header).decode())
    for first in range(1, len(content), CHUNK_BYTES):
        file.write(base64.b64encode(content[first : first + CHUNK_BYTES].tobytes()).decode())
    file.write("</DataArray>\n")


def _quoted(text: str) -> str:
    return quoteattr(NOT_IN_XML.sub("?", text))
