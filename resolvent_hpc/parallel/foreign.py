"""The rows of a caller's PETSc matrix or vector."""

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from petsc4py import PETSc

from resolvent_hpc.errors import InputError
from resolvent_hpc.parallel.rows import Rows


def petsc_rows(given: PETSc.Mat | PETSc.Vec, comm: MPI.Comm) -> Rows:
    """Copies them. Of an object that each rank has for itself, rank 0's counts."""
    if isinstance(given, PETSc.Vec):
        local, shape = sp.csr_matrix(np.array(given.array_r)[:, None]), (given.getSize(), 1)
    elif not given.isAssembled() or given.getType() in ("python", "shell", "nest"):
        raise InputError("the PETSc matrix has no assembled entries. Assemble it, as type aij.")
    else:
        pointers, columns, values = given.getValuesCSR()
        shape = given.getSize()
        local = sp.csr_matrix((values, columns, pointers), shape=(len(pointers) - 1, shape[1]))
    if given.getComm().size == 1:
        return Rows(local if comm.rank == 0 else local[:0], 0, shape)
    if comm.allreduce(local.shape[0]) != shape[0]:
        raise InputError("the PETSc object lives on other ranks. Pass its communicator as comm.")
    return Rows(local, given.getOwnershipRange()[0], shape)
