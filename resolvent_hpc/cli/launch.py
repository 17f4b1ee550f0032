"""What `run` and `check` share: from the arguments to a started PETSc and a case."""

from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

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


def launch(arguments: Namespace) -> Launch:
    start_mpi()
    from mpi4py import MPI

    from resolvent_hpc.config.load import load_case, read_case_text
    from resolvent_hpc.parallel.groups import agreed

    world, case_path, text = MPI.COMM_WORLD, Path(arguments.case).expanduser(), ""
    with agreed(world):
        if world.rank == 0:
            text = read_case_text(case_path)
    case = load_case(world.bcast(text), case_path, arguments.set)
    path = Path(arguments.output or case.output.file or case_path.with_suffix(".h5")).expanduser()
    if path.resolve() == case_path.resolve():
        raise InputError(f"{path} is an input: the case file. Choose another results file with -o.")
    own = petsc_arguments.from_case(case.solver.petsc_options)
    own |= petsc_arguments.from_words(arguments.petsc)
    options = petsc_arguments.from_environment() | own
    start_petsc(petsc_arguments.as_words(options))
    return Launch(case, path, options, own)
