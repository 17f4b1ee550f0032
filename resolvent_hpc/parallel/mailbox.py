"""Messages from busy groups to rank 0, and the request to stop travelling back."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from mpi4py.util import pkl5

from resolvent_hpc.errors import Stopped
from resolvent_hpc.parallel.groups import Groups

IDLE_SECONDS = 0.002


class Mailbox:
    """Rank 0 computes too, so it reads its mail between solves."""

    def __init__(self, groups: Groups, stop_reason: Callable[[], str | None]) -> None:
        self._groups, self._local_reason = groups, stop_reason
        self._comm = pkl5.Intracomm(groups.world.Dup())
        self._reason: str | None = None
        self._finished = 0
        self._released = False
        self._handlers: dict[str, Callable[..., None]] = {
            "finished": self._count_finished,
            "stop": self.request_stop,
        }

    def on(self, subject: str, handler: Callable[..., None]) -> None:
        self._handlers[subject] = handler

    def post(self, subject: str, *content: Any) -> None:
        """Have rank 0 run the subject's handler. A large message waits until it is read."""
        if self._comm.rank == 0:
            self._handlers[subject](*content)
        else:
            self._comm.send((subject, content), 0)

    def request_stop(self, reason: str) -> None:
        if self._reason is not None:
            return
        self._reason = reason
        if self._comm.rank == 0:
            self._release()
        else:
            self.post("stop", reason)

    def checkpoint(self) -> None:
        """Read the mail, and raise Stopped on the whole group if any rank is to stop."""
        self._poll()
        for reason in self._groups.comm.allgather(self._reason):
            if reason is not None:
                raise Stopped(reason)

    @contextmanager
    def phase(self) -> Iterator[None]:
        """Work that the groups do independently; all ranks leave together, or all stop."""
        self._finished, self._released = 0, False
        interrupted = None
        try:
            yield
        except Stopped as stop:
            interrupted = str(stop)
            self.request_stop(interrupted)
        self.post("finished")
        while not self._over():
            time.sleep(IDLE_SECONDS)  # MPI's own waiting would spin on a core
            self._poll()
        self._release()
        for reason in self._groups.world.allgather(interrupted):
            if reason is not None:
                raise Stopped(reason)

    def close(self) -> None:
        self._comm.Free()

    def _over(self) -> bool:
        return self._finished == self._comm.size if self._comm.rank == 0 else self._released

    def _count_finished(self) -> None:
        self._finished += 1

    def _release(self) -> None:
        """Each phase, rank 0 writes to every other rank exactly once: stop, or all are done."""
        if self._comm.rank == 0 and not self._released:
            self._released = True
            for rank in range(1, self._comm.size):
                self._comm.send(self._reason, rank)

    def _poll(self) -> None:
        if reason := self._local_reason():
            self.request_stop(reason)
        # An empty probe only starts Open MPI's progress, so a second one is needed.
        while self._comm.Iprobe() or self._comm.Iprobe():
            message = self._comm.recv()
            if self._comm.rank == 0:
                subject, content = message
                self._handlers[subject](*content)
            else:
                self._reason, self._released = self._reason or message, True
                return
