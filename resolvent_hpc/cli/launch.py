"""What `run` and `check` share: from the arguments to a started PETSc and a case."""

import os
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from resolvent_hpc.cli import petsc_arguments
from resolvent_hpc.errors import InputError
from resolvent_hpc.parallel.startup import start_mpi, start_petsc

if TYPE_CHECKING:
    from resolvent_hpc.config.case import Case


@dataclass(frozen=True)
class Launch:
    case: "Case"
    path: Path
    options: petsc_arguments.Options
    own_options: petsc_arguments.Options  # without those from the environment


def read_case(
    case_path: Path, overrides: Sequence[str], output: str | os.PathLike | None, world: Any
) -> tuple["Case", Path]:
    """Rank 0 reads the file for all. Also returns where the results go."""
    from resolvent_hpc.config.load import load_case, read_case_text
    from resolvent_hpc.parallel.groups import agreed

    case_path, text = case_path.expanduser(), ""
    with agreed(world):
        if world.rank == 0:
            text = read_case_text(case_path)
    case = load_case(world.bcast(text), case_path, overrides)
    path = Path(output or case.output.file or case_path.with_suffix(".h5")).expanduser()
    if path.resolve() == case_path.resolve():
        raise InputError(f"{path} is an input: the case file. Choose another results file with -o.")
    return case, path


def launch(arguments: Namespace) -> Launch:
    start_mpi()
    from mpi4py import MPI

    case, path = read_case(Path(arguments.case), arguments.set, arguments.output, MPI.COMM_WORLD)
    own = petsc_arguments.from_case(case.solver.petsc_options)
    own |= petsc_arguments.from_words(arguments.petsc)
    options = petsc_arguments.from_environment() | own
    start_petsc(petsc_arguments.as_words(options))
    return Launch(case, path, options, own)
