"""Fill the slots of a results file while the sweep runs."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import h5py
import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5

from resolvent_hpc.errors import InputError, Stopped
from resolvent_hpc.formats.checksum import MODULUS
from resolvent_hpc.formats.layout import open_file
from resolvent_hpc.formats.record import Piece, Record, write_piece
from resolvent_hpc.parallel.groups import Groups, agreed
from resolvent_hpc.parallel.mailbox import Mailbox


def write_failure(path: Path, error: Exception) -> str:
    cause = getattr(error, "strerror", None) if len(str(error)) < 80 else "is the disk full?"
    return f"{path} cannot be written ({cause or error}); free some space or quota"


def pieces_at_leader(vectors: dict[str, Piece], comm: MPI.Comm) -> Iterator[dict[str, Piece]]:
    """On rank 0, every rank's pieces in turn, so that it never holds a whole vector."""
    channel = pkl5.Intracomm(comm)
    if comm.rank > 0:
        channel.send(vectors, 0)
        return
    yield vectors
    for rank in range(1, comm.size):
        yield channel.recv(source=rank)


class Writer:
    """With parallel h5py each rank writes its own rows; otherwise all go through rank 0."""

    def __init__(self, path: Path, groups: Groups, mailbox: Mailbox, folder: str) -> None:
        self._path, self._mailbox, self._folder = path, mailbox, folder
        self._world, self._group = groups.world, groups.comm
        self._parallel = groups.world.size > 1 and bool(h5py.get_config().mpi)
        self.failure: str | None = None
        self._file: h5py.File | None = None
        with agreed(groups.world):
            try:
                if self._parallel:
                    self._file = h5py.File(path, "r+", driver="mpio", comm=groups.world)
                elif groups.world.rank == 0:
                    self._file = open_file(path, "r+")
            except OSError as error:
                raise InputError(
                    f"{path} cannot be opened for writing ({error}). Put the results on a file "
                    "system that all nodes share."
                ) from None
        mailbox.on("vectors", self._write_vectors)
        mailbox.on("numbers", self._write_numbers)

    def store(self, point: int, record: Record) -> None:
        """Collective over the group. The status is written last, once all else is in the file."""
        if self._parallel:
            self._write_vectors(point, record.vectors)
        else:
            for pieces in pieces_at_leader(record.vectors, self._group):
                self._mailbox.post("vectors", point, pieces)
        sums = self._group.allgather(record.vector_checksum())
        self._stop_if_failed()
        if self._group.rank == 0:
            total = (sum(sums) + record.number_checksum()) % MODULUS
            numbers = {**record.numbers, "checksum": np.uint64(total)}
            if self._parallel:
                self._write_numbers(point, numbers, int(record.status))
            else:
                self._mailbox.post("numbers", point, numbers, int(record.status))
        self._stop_if_failed()

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        if kind not in (None, Stopped):  # closing is collective, and this rank may be alone
            return
        if self._file is not None:
            with suppress(*((OSError, RuntimeError) if self.failure else ())):
                self._file.close()
        for failure in filter(None, self._world.allgather(self.failure)):
            raise Stopped(failure)

    def _stop_if_failed(self) -> None:
        for failure in self._group.allgather(self.failure):
            if failure is not None:
                raise Stopped(failure)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            self.failure = write_failure(self._path, error)
            self._mailbox.request_stop(self.failure)

    def _write_vectors(self, point: int, vectors: dict[str, Piece]) -> None:
        if self._file is not None and self.failure is None:
            with self._guarded():
                for name, piece in vectors.items():
                    write_piece(self._file[self._folder][name], (point,), piece)

    def _write_numbers(self, point: int, numbers: dict[str, np.ndarray], status: int) -> None:
        if self._file is not None and self.failure is None:
            with self._guarded():
                for batch in (numbers, {"status": status}):
                    for name, value in batch.items():
                        self._file[self._folder][name][point] = value
                    if not self._parallel:  # MPI-IO is unbuffered, and its flush collective
                        self._file.flush()
