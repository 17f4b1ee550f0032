"""The `run` command."""

import time
from argparse import Namespace
from pathlib import Path

from resolvent_hpc.cli import petsc_arguments
from resolvent_hpc.cli.console import Console
from resolvent_hpc.cli.stopping import StopRequests
from resolvent_hpc.errors import Exit
from resolvent_hpc.parallel.startup import start_mpi, start_petsc


def run(arguments: Namespace) -> int:
    stop = StopRequests(arguments.time_limit)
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
    given = petsc_arguments.from_case(case.solver.petsc_options)
    given |= petsc_arguments.from_words(arguments.petsc)
    options = petsc_arguments.from_environment() | given
    start_petsc(petsc_arguments.as_words(options))
    stop.listen()  # PETSc has reset the handlers

    from resolvent_hpc.parallel.memory import peak_bytes
    from resolvent_hpc.parallel.options import solver_options, unused_options
    from resolvent_hpc.study.report import amount
    from resolvent_hpc.study.study import Study

    console = Console()
    with solver_options(options):
        study = Study(case, path, world, console)
        try:
            study.run(arguments.overwrite, stop.reason)
        finally:
            console.end()
        unused = unused_options(given, world) if study.counts else []
    peak = max(world.allgather(peak_bytes()))
    status = Exit.DONE
    if world.rank == 0:
        status = _summarize(path, console)
        if unused:
            console.warn(f"PETSc options were not used: {', '.join(unused)}. Check their spelling.")
        if counts := study.counts:
            console.note(
                f"done in {time.monotonic() - stop.began:.1f} s: analyses {counts['analyses']}, "
                f"factorizations {counts['factorizations']}, solves {counts['solves']}; a rank's "
                f"peak memory {amount(peak)}, MUMPS {amount(counts['mumps_bytes'])}"
            )
    return world.bcast(status)


def _summarize(path: Path, console: Console) -> Exit:
    from resolvent_hpc.formats.results import Results
    from resolvent_hpc.view.tables import tables
    from resolvent_hpc.view.verdict import caveats, failures

    with Results(path) as results:
        for table in tables(results):
            console.note(f"\n{table}")
        console.note("")
        for caveat in caveats(results):
            console.warn(caveat)
        return Exit.FAILED_POINTS if failures(results) else Exit.DONE
