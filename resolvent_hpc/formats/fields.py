"""Named fields at points, from VTU, CSV (such as SU2's), HDF5 and NumPy files."""

import csv
import io
import re
from pathlib import Path

import h5py
import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.encoding import decode
from resolvent_hpc.formats.mesh import SHAPES, open_with_meshio, shape_of

Fields = dict[str, np.ndarray]


def read_fields(path: Path) -> list[Fields]:
    """The file's sets of fields; a VTU has one on its nodes and one on its cells.

    A vector field `name` becomes `name_x`, `name_y` and `name_z`.
    """
    try:
        with path.open("rb") as file:
            head = file.read(2048)
        if b"<VTKFile" in head:
            found = _vtu(path)
        elif h5py.is_hdf5(path):
            found = [_hdf5(path)]
        elif head.startswith((b"PK", b"\x93NUMPY")):
            loaded = np.load(path, allow_pickle=False)
            names = loaded.files if head.startswith(b"PK") else loaded.dtype.names or ()
            found = [{name: loaded[name] for name in names}]
        else:
            found = [_table(decode(path.read_bytes()))]
    except Exception as error:  # the libraries let every kind through
        cause = getattr(error, "strerror", None) or f"{error!r:.80}"
        raise InputError(
            f"{path}: cannot be read ({cause}). Give a VTU, a CSV with a heading line, an HDF5 "
            "or a .npz file with named fields."
        ) from None
    return [_components(fields) for fields in found]


def _vtu(path: Path) -> list[Fields]:
    mesh = open_with_meshio(path, "vtu")
    shapes = [SHAPES.get(shape_of(block.type), (0, 1)) for block in mesh.cells]
    dimension = max(own for own, _ in shapes)
    solid = [index for index, (own, _) in enumerate(shapes) if own == dimension]
    centres = np.vstack(
        [mesh.points[mesh.cells[i].data[:, : shapes[i][1]]].mean(axis=1) for i in solid]
    )
    on_cells = {
        name: np.concatenate([data[i] for i in solid]) for name, data in mesh.cell_data.items()
    }
    return [{**on_cells, "points": centres}, {**mesh.point_data, "points": mesh.points}]


def _hdf5(path: Path) -> Fields:
    fields: Fields = {}

    def collect(name: str, item: object) -> None:
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "fiu" and item.ndim:
            fields.setdefault(name.rpartition("/")[2], item[()])

    with h5py.File(path, "r", locking=False) as file:
        is_ours = "flow" in file and "key" in file["flow"].attrs
        (file["flow"] if is_ours else file).visititems(collect)
    return fields


def _table(text: str) -> Fields:
    heading, _, body = text.strip().partition("\n")
    delimiter = next((mark for mark in ";,\t" if mark in heading), " ")
    words = next(csv.reader([heading.lstrip("# ")], delimiter=delimiter, skipinitialspace=True))
    body = re.sub(
        r"(?<=\d)[dD](?=[-+]?\d)", "e", body.replace(",", ".") if delimiter == ";" else body
    )
    table = np.loadtxt(io.StringIO(body), delimiter=delimiter.strip() or None, ndmin=2)
    return dict(zip(map(str.strip, words), table.T, strict=True))


def _components(fields: Fields) -> Fields:
    """Arrays in the shape of a coordinate called x are scalars on a structured grid."""
    structured = next((np.shape(a) for name, a in fields.items() if name.lower() == "x"), None)
    split = {}
    for name, array in fields.items():
        if array.dtype.kind not in "fiu":
            continue
        if array.shape != structured and array.ndim > 1 and array.shape[-1] in (2, 3):
            for axis, component in zip("xyz", np.moveaxis(array, -1, 0), strict=False):
                split[f"{name}_{axis}"] = component.ravel().astype(float)
        else:
            split[name] = array.ravel().astype(float)
    return split
