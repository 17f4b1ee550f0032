"""Groups of ranks that work on different points, and errors that all ranks raise together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from mpi4py import MPI

from resolvent_hpc.errors import InputError

Task = TypeVar("Task")
SHORTEST_RUN, MOST_ROUNDS = 3, 4


@dataclass(frozen=True)
class Groups:
    world: MPI.Comm
    comm: MPI.Comm
    index: int
    count: int

    @classmethod
    def split(cls, world: MPI.Comm, count: int) -> "Groups":
        index = world.rank * count // world.size  # neighbouring ranks tend to share a node
        return cls(world, world.Split(index, world.rank), index, count)

    @property
    def leads(self) -> bool:
        return self.comm.rank == 0

    def deal(self, tasks: Sequence[Task]) -> list[Task]:
        """This group's tasks.

        Short runs of neighbours (good starting vectors) are dealt back and forth, A B B A,
        which balances a cost that varies smoothly along the sweep.
        """
        hands = 2 * self.count
        rounds = min(MOST_ROUNDS, max(1, len(tasks) // (SHORTEST_RUN * hands)))
        length, longer = divmod(len(tasks), rounds * hands)
        starts = [run * length + min(run, longer) for run in range(rounds * hands + 1)]
        mine = (self.index, hands - 1 - self.index)
        runs = (ends for run, ends in enumerate(pairwise(starts)) if run % hands in mine)
        return [task for start, stop in runs for task in tasks[start:stop]]


@contextmanager
def agreed(comm: MPI.Comm) -> Iterator[None]:
    """Raise on every rank the first InputError that any rank meets in the block."""
    message = None
    try:
        yield
    except InputError as error:
        message = str(error)
    for first in comm.allgather(message):
        if first is not None:
            raise InputError(first)
