"""Which unknown is which variable at which point. The points are shared among the ranks."""

from dataclasses import dataclass, field

import numpy as np
from mpi4py import MPI

from resolvent_hpc.parallel.rows import Rows, from_entries, share


@dataclass(frozen=True)
class Grid:
    comm: MPI.Comm
    count: int
    variables: tuple[str, ...]
    interleaved: bool = True
    points: np.ndarray | None = None  # of this rank, like the volumes
    axes: tuple[str, ...] = ()
    volumes: np.ndarray | None = None
    boundaries: dict[str, np.ndarray] = field(default_factory=dict)  # masks of the points on them

    @property
    def size(self) -> int:
        return self.count * len(self.variables)

    @property
    def owned(self) -> range:
        return share(self.count, self.comm)

    def rows(self, values: np.ndarray) -> Rows:
        """From an array with a row for each of this rank's points."""
        table = values if values.ndim == 2 else values[:, None]
        return Rows(table, self.owned.start, (self.count, table.shape[1]))

    def unknowns(self) -> np.ndarray:
        """The index of each variable (column) at each of this rank's points (row)."""
        point, variable = np.array(self.owned, int)[:, None], np.arange(len(self.variables))
        return (
            point * len(variable) + variable if self.interleaved else variable * self.count + point
        )

    def to_unknowns(self, table: np.ndarray) -> np.ndarray:
        """From points by variables to this rank's share of the unknowns."""
        rows = from_entries(self.unknowns(), np.array(0), table * 1.0, (self.size, 1), self.comm)
        return rows.local.toarray()[:, 0]

    def to_points(self, vector: np.ndarray) -> np.ndarray:
        """The inverse of `to_unknowns`."""
        index, width = np.array(share(self.size, self.comm), int), len(self.variables)
        point, variable = (
            divmod(index, width) if self.interleaved else divmod(index, self.count)[::-1]
        )
        return from_entries(point, variable, vector, (self.count, width), self.comm).local.toarray()

    def block_diagonal(self, blocks: np.ndarray) -> Rows:
        """From a small matrix at each point to a matrix on the unknowns."""
        index = self.unknowns()
        return from_entries(
            index[:, :, None], index[:, None, :], blocks, (self.size,) * 2, self.comm
        )

    def sampler(self, coefficients: np.ndarray) -> Rows:
        """The matrix from the unknowns to a combination of the variables at each point."""
        point = np.array(self.owned, int)[:, None]
        return from_entries(
            point, self.unknowns(), coefficients, (self.count, self.size), self.comm
        )
