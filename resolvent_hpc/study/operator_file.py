"""Write the assembled operator for other tools, as HDF5 CSR."""

from pathlib import Path

import h5py
import numpy as np

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.layout import new_file, slabs
from resolvent_hpc.formats.writer import write_failure
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.parallel.rows import on_first_rank
from resolvent_hpc.system.problem import Problem


def write_operator(path: Path, problem: Problem) -> None:
    """Through rank 0, which holds one whole matrix at a time."""
    grid = problem.grid
    named = dict(zip(("L0", "L1", "L2"), problem.terms, strict=False))
    named |= {"W": problem.energy.matrix} | ({"M": problem.mass} if problem.mass else {})
    fields = {"points": grid.points, "volumes": grid.volumes}
    named |= {name: grid.rows(field) for name, field in fields.items() if field is not None}
    gathered = ((name, on_first_rank(rows, grid.comm)) for name, rows in named.items())
    with agreed(grid.comm):
        try:
            if grid.comm.rank == 0:
                with new_file(path, shared=True) as file:
                    file.attrs["variables"] = np.array(grid.variables, h5py.string_dtype())
                    for name, array in gathered:
                        _store(file, name, array)
        except (OSError, RuntimeError) as error:
            raise InputError(f"output.operator: {write_failure(path, error)}.") from None
        finally:
            for _ in gathered:  # the other ranks send here
                pass


def _store(file: h5py.File, name: str, array: np.ndarray) -> None:
    if isinstance(array, np.ndarray):
        file[name] = array
        return
    group = file.create_group(name)
    group.attrs.update(format="csr", shape=array.shape)
    for part in ("data", "indices", "indptr"):
        values = getattr(array, part)
        dataset = group.create_dataset(part, values.shape, values.dtype)
        for slab in slabs(len(values)):
            dataset[slab] = values[slab]
