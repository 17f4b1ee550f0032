"""What MATLAB v7.3 adds to HDF5. PETSc's HDF5 viewer uses the same layout for matrices."""

import h5py
import numpy as np
import scipy.sparse as sp

from resolvent_hpc.formats.readers.entries import compressed_rows, integers
from resolvent_hpc.formats.readers.members import length, part, text_of
from resolvent_hpc.formats.readers.request import Request

NUMERIC_CLASSES = {"double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def is_matlab(item: h5py.HLObject) -> bool:
    """If so, its dimensions are stored in reverse."""
    return "MATLAB_class" in item.attrs


def may_be_numbers(dataset: h5py.Dataset) -> bool:
    """Strings and objects are stored as integers too."""
    return not is_matlab(dataset) or text_of(dataset.attrs["MATLAB_class"]) in NUMERIC_CLASSES


def is_sparse(group: h5py.Group) -> bool:
    return "MATLAB_sparse" in group.attrs


def sparse(request: Request, group: h5py.Group) -> sp.csr_matrix:
    """Compressed columns; a matrix of zeros has only its pointers."""
    stored = length(group["ir"]) if "ir" in group else 0
    rows = int(np.ravel(group.attrs["MATLAB_sparse"])[0])
    rows, columns = request.checked_shape(rows, length(group["jc"]) - 1, stored)
    request.check_memory(16 * stored + 8 * columns)
    pointers = integers(request, part(group["jc"], 0, columns + 1), "pointers")
    used = max(0, min(int(pointers[-1]), stored))  # MATLAB may keep room for more
    indices, values = (part(group[key], 0, used) if used else np.zeros(0) for key in ("ir", "data"))
    indices = integers(request, indices, "indices")
    return compressed_rows(request, pointers, indices, values, rows).T.tocsr()
