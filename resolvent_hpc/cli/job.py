"""How an MPI job ends: one message, one exit status, and never a hang."""

import os
import sys
import time
import traceback
from collections.abc import Callable
from typing import Any

from resolvent_hpc.errors import Exit, InputError, Stopped
from resolvent_hpc.parallel.startup import launcher_rank

PATIENCE_SECONDS = 5


def complain(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def guarded(job: Callable[[], int]) -> int:
    try:
        return job()
    except InputError as error:
        return _end_together(f"error: {error}", Exit.BAD_INPUT)
    except Stopped as stop:
        message = f"stopped: {stop}. Finished points are saved; the same command resumes."
        return _end_together(message, Exit.STOPPED)
    except MemoryError as error:
        complain(
            f"error: out of memory ({error or 'no size given'}). Use more nodes, a smaller "
            "solver.groups or fewer modes; finished points are saved."
        )
        return _abort(Exit.BAD_INPUT)
    except Exception:
        complain(
            f"{traceback.format_exc()}error: this is a bug in resolvent-hpc (rank "
            f"{launcher_rank() or 0}). Please report it with the lines above and the case file."
        )
        return _abort(Exit.BUG)


def _world() -> Any:
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1 else None


def _abort(status: Exit) -> int:
    if (world := _world()) is not None:
        world.Abort(status)
    sys.stdout.flush()
    os._exit(status)  # PETSc's own clean-up is not safe after an error in the middle of a solve


def _end_together(message: str, status: Exit) -> int:
    """Rank 0 speaks for all. A rank that finds itself alone speaks, and ends the job."""
    world = _world()
    if world is None:
        if launcher_rank():
            time.sleep(1)  # the launcher kills rank 0 as soon as another rank exits
        else:
            complain(message)
        return status
    everyone, deadline = world.Ibarrier(), time.monotonic() + PATIENCE_SECONDS
    while not everyone.Test():
        if time.monotonic() > deadline:
            complain(message)
            return _abort(status)
        time.sleep(0.001)
    if world.rank == 0:
        complain(message)
    world.Barrier()
    return status
