"""Run by test_gains.py under mpirun: many small systems, where blocks run out of directions."""

from resolvent_hpc.parallel.startup import limit_threads, start_petsc

limit_threads()
start_petsc()

import sys

import numpy as np
import scipy.sparse as sp
from dense import Dense, noise, non_normal
from mpi4py import MPI

from resolvent_hpc.methods.block_lanczos import BlockLanczos
from resolvent_hpc.methods.krylov_schur import KrylovSchur
from resolvent_hpc.parallel.groups import Groups
from resolvent_hpc.parallel.rows import Rows, share
from resolvent_hpc.system.grid import Grid
from resolvent_hpc.system.problem import Problem, Side, System, Weights


def rows(matrix):
    mine = share(matrix.shape[0], MPI.COMM_WORLD)
    return Rows(sp.csr_matrix(matrix)[mine.start : mine.stop], mine.start, matrix.shape)


groups = Groups.split(MPI.COMM_WORLD, 1)
for seed in range(int(sys.argv[1])):
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 30)
    rank = rng.integers(1, size + 1)
    modes = int(rng.integers(1, min(rank, 5) + 1))
    root, outputs = noise(rng, rank, size), noise(rng, size, rank) @ noise(rng, rank, size)
    operator = non_normal(rng, size)
    mass = [sp.identity(size), root.conj().T @ root, np.diag(np.arange(size) < rank) * 1.0][
        seed % 3
    ]
    outputs = outputs if seed % 2 else None
    energy = Weights(rows(mass), "mass")
    response = Side(energy, None if outputs is None else rows(outputs))
    grid = Grid(MPI.COMM_WORLD, size, ("q",))
    problem = Problem(
        [rows(operator)], energy.matrix, energy, Side(energy, energy.matrix), response, grid
    )
    system = System(problem, groups, with_resolvent=True)
    dense = Dense(operator, mass, mass, outputs=outputs)
    for method in (BlockLanczos, KrylovSchur):
        solver = method(system.resolvent, modes, 1e-8)
        for omega in (0.3, 0.4):
            system.pencil.factorize(-1j * omega, 0)
            context = f"seed {seed}, {method.__name__}"
            try:
                gains = solver(seed).gain
            except Exception as error:
                raise AssertionError(context) from error
            np.testing.assert_allclose(gains, dense.gains(omega)[:modes], 1e-8, err_msg=context)
    system.destroy()
