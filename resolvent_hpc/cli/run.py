"""The `run` command."""

import time
from argparse import Namespace
from pathlib import Path

from resolvent_hpc.cli.console import Console
from resolvent_hpc.cli.launch import launch
from resolvent_hpc.cli.stopping import StopRequests
from resolvent_hpc.errors import Exit


def run(arguments: Namespace) -> int:
    stop = StopRequests(arguments.time_limit)
    job = launch(arguments)
    stop.listen()  # PETSc has reset the handlers

    from mpi4py import MPI

    from resolvent_hpc.formats.shards import Shard
    from resolvent_hpc.parallel.memory import peak_bytes
    from resolvent_hpc.parallel.options import solver_options, unused_options
    from resolvent_hpc.study.report import amount
    from resolvent_hpc.study.study import Study

    world, console = MPI.COMM_WORLD, Console()
    with solver_options(job.options):
        study = Study(
            job.case, job.path, world, console, shard=arguments.shard and Shard(*arguments.shard)
        )
        try:
            study.run(arguments.overwrite, stop.reason)
        finally:
            console.end()
        unused = unused_options(job.own_options, world) if study.counts else []
    peak = max(world.allgather(peak_bytes()))
    status = Exit.DONE
    if world.rank == 0:
        status = _summarize(study.path, console)
        if unused:
            console.warn(f"PETSc options were not used: {', '.join(unused)}. Check their spelling.")
        if counts := study.counts:
            console.note(
                f"done in {time.monotonic() - stop.began:.1f} s: analyses {counts['analyses']}, "
                f"factorizations {counts['factorizations']}, solves {counts['solves']}; a rank's "
                f"peak memory {amount(peak)}, MUMPS {amount(counts['mumps_bytes'])}"
                + f"; {counts['mumps_seconds']:.1f} s in MUMPS"
                * bool(counts["mumps_seconds"])
            )
    return world.bcast(status)


def _summarize(path: Path, console: Console) -> Exit:
    from resolvent_hpc.formats.results import Results
    from resolvent_hpc.view.tables import tables
    from resolvent_hpc.view.verdict import caveats, failures, findings

    with Results(path) as results:
        for table in (*tables(results), *findings(results)):
            console.note(f"\n{table}")
        console.note("")
        for caveat in caveats(results):
            console.warn(caveat)
        return Exit.FAILED_POINTS if failures(results) else Exit.DONE
