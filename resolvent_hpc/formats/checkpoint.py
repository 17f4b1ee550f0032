"""A group's numbers and distributed vectors in a file of their own, written by its first rank."""

from collections import deque
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from resolvent_hpc.errors import Stopped
from resolvent_hpc.formats.layout import allocate, new_file, open_file
from resolvent_hpc.formats.record import write_piece
from resolvent_hpc.formats.spectrum import is_finished_part, seal
from resolvent_hpc.formats.writer import pieces_at_leader, write_failure
from resolvent_hpc.parallel.rows import share


def save(
    path: Path,
    fingerprint: str,
    numbers: dict[str, Any],
    vectors: dict[str, np.ndarray],
    comm: MPI.Comm,
) -> None:
    """`vectors` are this rank's even share of the rows, with a column for each vector."""
    sizes, failure = {name: comm.allreduce(len(block)) for name, block in vectors.items()}, None
    mine = {name: (share(sizes[name], comm).start, vectors[name]) for name in vectors}
    arrivals = pieces_at_leader(mine, comm)
    if comm.rank == 0:
        try:
            path.parent.mkdir(exist_ok=True)
            with new_file(path) as file:
                file.update(numbers)
                file.attrs["fingerprint"] = fingerprint
                for name, block in vectors.items():
                    allocate(file, name, (block.shape[1], sizes[name]), block.dtype)
                for pieces in arrivals:
                    for name, piece in pieces.items():
                        write_piece(file[name], (), piece)
                seal(file)
        except (OSError, RuntimeError) as error:
            failure = write_failure(path, error)
    deque(arrivals, maxlen=0)  # the others send here; after a failure, the leader drains
    if failure := comm.bcast(failure):
        raise Stopped(failure)


def load(path: Path, fingerprint: str, comm: MPI.Comm) -> dict[str, Any]:
    """What `save` wrote, on any number of ranks; nothing if it is absent, damaged or foreign."""
    if not comm.bcast(comm.rank == 0 and is_finished_part(path, fingerprint)):
        return {}
    found = {}
    with open_file(path) as file:
        for name, dataset in file.items():
            mine = share(dataset.shape[-1], comm) if dataset.ndim == 2 else None
            found[name] = dataset[()] if mine is None else dataset[:, mine.start : mine.stop].T
    return found
