"""Moving entries of arrays whose first axis is shared among the ranks."""

from typing import Any

import numpy as np
from mpi4py import MPI

from resolvent_hpc.parallel.rows import Rows, on_first_rank, redistribute, share


class Exchange:
    """Between the ranks' shares and the entries that each wants, in its own order."""

    def __init__(self, wanted: np.ndarray, mine: range, comm: MPI.Comm) -> None:
        self._comm = comm
        self._length, self._order = len(mine), np.argsort(wanted, kind="stable")
        ascending = np.asarray(wanted, np.int64)[self._order]
        requests = np.split(ascending, np.searchsorted(ascending, comm.allgather(mine.start)[1:]))
        asked = comm.alltoall(requests)
        self._asked = np.concatenate(asked) - mine.start
        self._wanted_counts, self._asked_counts = (
            np.array([len(indices) for indices in each]) for each in (requests, asked)
        )

    def fetch(self, part: np.ndarray) -> np.ndarray:
        arrived = self._swap(part[self._asked], self._asked_counts, self._wanted_counts)
        values = np.empty_like(arrived)
        values[self._order] = arrived
        return values

    def deliver(self, values: np.ndarray) -> np.ndarray:
        """The inverse of `fetch`, if each entry is wanted by exactly one rank."""
        part = np.empty((self._length, *values.shape[1:]), values.dtype)
        part[self._asked] = self._swap(values[self._order], self._wanted_counts, self._asked_counts)
        return part

    def _swap(self, outgoing: np.ndarray, sent: np.ndarray, received: np.ndarray) -> np.ndarray:
        if self._comm.size == 1:
            return outgoing
        width = int(np.prod(outgoing.shape[1:]))
        incoming = np.empty((received.sum(), *outgoing.shape[1:]), outgoing.dtype)
        self._comm.Alltoallv(
            [np.ascontiguousarray(outgoing), sent * width], [incoming, received * width]
        )
        return incoming


def collected(part: np.ndarray, comm: MPI.Comm) -> np.ndarray:
    """The whole array on rank 0, and none of it on the others."""
    size = comm.allreduce(len(part))
    table = part if part.ndim == 2 else part[:, None]
    whole = on_first_rank(Rows(table, share(size, comm).start, (size, table.shape[1])), comm)
    return whole if part.ndim == 2 else whole[:, 0]


def dealt(whole: Any, comm: MPI.Comm) -> np.ndarray:
    """Each rank's even share of rank 0's array."""
    shape, kind = comm.bcast((whole.shape, whole.dtype) if comm.rank == 0 else None)
    width = int(np.prod(shape[1:]))
    table = whole.reshape(shape[0], width) if comm.rank == 0 else np.zeros((0, width), kind)
    part = redistribute(Rows(table, 0, (shape[0], width)), share(shape[0], comm), comm).local
    return np.array(part).reshape(len(part), *shape[1:])
