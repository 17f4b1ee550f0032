"""The user's PETSc options: they reach our solvers under a prefix, and unused ones are found."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from mpi4py import MPI
from petsc4py import PETSc

from resolvent_hpc.errors import InputError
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


@contextmanager
def blaming_options() -> Iterator[None]:
    """Around a call in which PETSc reads options: one that it rejects is the user's to mend."""
    try:
        yield
    except PETSc.Error as error:
        detail = str(error).splitlines()[-1].partition("] ")[2]
        if not any(
            "PetscOptions" in line or "SetFromOptions" in line for line in str(error).splitlines()
        ):
            raise
        raise InputError(f"PETSc rejects an option: {detail}. Mend solver.petsc_options.") from None


def unused_options(options: Mapping[str, str | None], comm: MPI.Comm) -> list[str]:
    used = {name for name in options if option_was_used(name) or option_was_used(PREFIX + name)}
    return sorted(set(options).difference(*comm.allgather(used)))
