"""The floor under a sweep: its factorizations alone, each on one rank. sweep.py starts it."""

import sys
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.parallel.startup import start_petsc


def main(folder: str, first: str, last: str, count: str, discount: str) -> None:
    start_petsc()
    from mpi4py import MPI

    from resolvent_hpc.parallel.rows import Rows
    from resolvent_hpc.system.pencil import Pencil

    operator, world = sp.load_npz(Path(folder) / "L.npz"), MPI.COMM_WORLD
    pencil = Pencil([Rows(operator, 0, operator.shape)], None, MPI.COMM_SELF)
    for omega in np.linspace(float(first), float(last), int(count))[world.rank :: world.size]:
        pencil.factorize(complex(float(discount), -omega), 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
