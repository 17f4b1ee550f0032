"""The `check` command."""

from argparse import Namespace

from resolvent_hpc.cli.console import Console
from resolvent_hpc.cli.launch import launch
from resolvent_hpc.errors import Exit


def check(arguments: Namespace) -> int:
    job = launch(arguments)
    from mpi4py import MPI

    from resolvent_hpc.parallel.options import solver_options
    from resolvent_hpc.study.study import Study

    with solver_options(job.options):
        study = Study(job.case, job.path, MPI.COMM_WORLD, Console())
        study.check()
    study.report.note(f"{arguments.case} is valid.")
    return Exit.DONE
