"""The user's PETSc options: they reach our solvers under a prefix, and unused ones are found."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from mpi4py import MPI
from petsc4py import PETSc

from resolvent_hpc.parallel.native import option_was_used

PREFIX = "resolvent_hpc_"


@contextmanager
def solver_options(options: Mapping[str, str | None]) -> Iterator[None]:
    database = PETSc.Options(PREFIX)
    for name, value in options.items():
        database[name] = value
    try:
        yield
    finally:
        for name in options:
            del database[name]


def unused_options(options: Mapping[str, str | None], comm: MPI.Comm) -> list[str]:
    used = {name for name in options if option_was_used(name) or option_was_used(PREFIX + name)}
    return sorted(set(options).difference(*comm.allgather(used)))
