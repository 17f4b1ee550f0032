"""The Python API. Nothing heavy is imported until it is used, and `open` needs no MPI."""

import atexit
import os
import shutil
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from resolvent_hpc.parallel.startup import start_petsc

if TYPE_CHECKING:
    from resolvent_hpc.formats.results import Results


def open(path: str | os.PathLike) -> "Results":
    """Open a results file. Modes are read only when they are asked for."""
    from resolvent_hpc.formats.results import Results

    return Results(Path(path))


def run(
    case: str | os.PathLike | Mapping[str, Any],
    output: str | os.PathLike | None = None,
    *,
    comm: Any = None,
    overwrite: bool = False,
    verbose: bool = False,
) -> "Results":
    """Run or resume a case on every rank of `comm` (default: all), and open its results.

    `case` is a case file, or a mapping with the same keys in which arrays, SciPy matrices and
    PETSc objects may stand for files. A mapping without an output gets a temporary file.
    """
    start_petsc()
    from mpi4py import MPI

    from resolvent_hpc.cli.console import Console
    from resolvent_hpc.cli.launch import read_case
    from resolvent_hpc.cli.petsc_arguments import from_case, from_environment
    from resolvent_hpc.config.mapping import from_mapping
    from resolvent_hpc.parallel.options import solver_options, unused_options
    from resolvent_hpc.study.report import Warnings
    from resolvent_hpc.study.study import Study
    from resolvent_hpc.view.verdict import caveats

    comm = comm.tompi4py() if hasattr(comm, "tompi4py") else comm
    world = (MPI.COMM_WORLD if comm is None else comm).Dup()  # keeps our messages from theirs
    try:
        if isinstance(case, Mapping):
            settings, arrays = from_mapping(case)
            path = Path(output or settings.output.file or _temporary_file(world))
        else:
            settings, path = read_case(Path(case), (), output, world)
            arrays = {}
        options = from_case(settings.solver.petsc_options)
        with solver_options(from_environment() | options):
            study = Study(
                settings, path.expanduser(), world, Console() if verbose else Warnings(), arrays
            )
            study.run(overwrite, lambda: None)
            unused = unused_options(options, world) if study.counts else []
        world.Barrier()
        results = open(path)
        if world.rank == 0:
            for caveat in (*caveats(results), *(f"PETSc option {o} was not used." for o in unused)):
                warnings.warn(caveat, RuntimeWarning, stacklevel=2)
        return results
    finally:
        world.Free()


def _temporary_file(world: Any) -> Path:
    folder = None
    if world.rank == 0:  # other nodes may not see this one's temporary folder
        folder = tempfile.mkdtemp(prefix="resolvent-", dir=Path.cwd() if world.size > 1 else None)
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(world.bcast(folder), "results.h5")
