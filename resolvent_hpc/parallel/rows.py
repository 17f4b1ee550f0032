"""Matrices shared out by rows, and moving those rows between ranks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from mpi4py.util import pkl5


def share(size: int, comm: MPI.Comm) -> range:
    """The rows out of `size` that this rank owns."""
    return range(size * comm.rank // comm.size, size * (comm.rank + 1) // comm.size)


@dataclass(frozen=True)
class Rows:
    """This rank's consecutive rows of a matrix: SciPy CSR, or a two-dimensional array."""

    local: Any
    start: int
    shape: tuple[int, int]

    @property
    def owned(self) -> range:
        return range(self.start, self.start + self.local.shape[0])

    def take(self, wanted: range) -> Any:
        if wanted == self.owned:
            return self.local
        return self.local[wanted.start - self.start : wanted.stop - self.start]

    def diagonal(self) -> np.ndarray:
        if not self.owned:
            return np.zeros(0, self.local.dtype)
        return self.local.diagonal(self.start)


def diagonal_rows(values: np.ndarray, start: int, size: int) -> Rows:
    steps = np.arange(len(values) + 1)
    local = sp.csr_matrix((values, start + steps[:-1], steps), shape=(len(values), size))
    return Rows(local, start, (size, size))


def _overlap(first: range, second: range) -> range:
    return range(max(first.start, second.start), min(first.stop, second.stop))


def redistribute(rows: Rows, wanted: range, comm: MPI.Comm) -> Rows:
    """Give each rank the rows it wants; the ranks' present rows must not overlap."""
    layouts = comm.allgather((rows.owned, wanted))
    channel = pkl5.Intracomm(comm)  # no 2 GB limit on a message
    pieces = {}
    for distance in range(comm.size):  # one partner at a time keeps one copy in flight
        to, source = (comm.rank + distance) % comm.size, (comm.rank - distance) % comm.size
        outgoing = _overlap(rows.owned, layouts[to][1])
        incoming = _overlap(layouts[source][0], wanted)
        if distance == 0:
            if incoming:
                pieces[incoming.start] = rows.take(incoming)
            continue
        request = channel.isend(rows.take(outgoing), to) if outgoing else None
        if incoming:
            pieces[incoming.start] = channel.recv(source=source)
        if request is not None:
            request.wait()
    parts = [pieces[start] for start in sorted(pieces)] or [rows.local[:0]]
    if len(parts) == 1:
        local = parts[0]
    else:
        local = sp.vstack(parts, format="csr") if sp.issparse(parts[0]) else np.vstack(parts)
    return Rows(local, wanted.start, rows.shape)


def from_entries(
    row: np.ndarray, column: np.ndarray, value: np.ndarray, shape: tuple[int, int], comm: MPI.Comm
) -> Rows:
    """Each rank contributes entries of any rows; entries at the same place are summed."""
    row, column, value = (part.ravel() for part in np.broadcast_arrays(row, column, value))
    starts = np.array(comm.allgather(share(shape[0], comm).start))
    order = np.argsort(row, kind="stable")
    cuts = np.searchsorted(row[order], starts[1:])
    parcels = [(row[part], column[part], value[part]) for part in np.split(order, cuts)]
    row, column, value = map(np.concatenate, zip(*comm.alltoall(parcels), strict=True))
    mine = share(shape[0], comm)
    local = sp.csr_matrix((value, (row - mine.start, column)), shape=(len(mine), shape[1]))
    local.eliminate_zeros()
    return Rows(local, mine.start, shape)


def from_scattered_rows(
    local: sp.csr_matrix, numbers: np.ndarray, size: int, comm: MPI.Comm
) -> Rows:
    """Each rank contributes whole rows with ascending `numbers`; together they have each once."""
    shares, channel, pieces = comm.allgather(share(size, comm)), pkl5.Intracomm(comm), []
    if comm.size == 1:
        return Rows(local, 0, (size, local.shape[1]))
    for distance in range(comm.size):
        to, source = (comm.rank + distance) % comm.size, (comm.rank - distance) % comm.size
        chosen = slice(*np.searchsorted(numbers, [shares[to].start, shares[to].stop]))
        parcel = numbers[chosen], local[chosen]
        pieces.append(channel.sendrecv(parcel, to, source=source) if distance else parcel)
    arrived = np.concatenate([piece[0] for piece in pieces])
    stacked = sp.vstack([pieces.pop(0)[1] for _ in range(comm.size)], format="csr")
    return Rows(stacked[np.argsort(arrived)], shares[comm.rank].start, (size, local.shape[1]))


def identity_rows(size: int, comm: MPI.Comm) -> Rows:
    mine = share(size, comm)
    return diagonal_rows(np.ones(len(mine)), mine.start, size)


def column_rows(values: np.ndarray, size: int, comm: MPI.Comm) -> Rows:
    """From this rank's share of a vector."""
    return Rows(values[:, None], share(size, comm).start, (size, 1))


def on_first_rank(rows: Rows, comm: MPI.Comm) -> Any:
    """All rows on rank 0, and none on the others."""
    return redistribute(rows, range(rows.shape[0] if comm.rank == 0 else 0), comm).local
