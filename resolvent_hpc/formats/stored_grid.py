"""The grid that a results file describes."""

from dataclasses import dataclass
from functools import cached_property

import h5py
import numpy as np

SIDES = dict.fromkeys(("forcing", "initial"), "forcing_")
SIDES |= dict.fromkeys(("response", "given/response", "final"), "response_")


@dataclass(frozen=True)
class StoredGrid:
    group: h5py.Group

    @cached_property
    def points(self) -> np.ndarray | None:
        """Points by dimensions, or None if the case gave none."""
        return self.group["points"][()] if "points" in self.group else None

    @property
    def axes(self) -> list[str]:
        return list(self.group.attrs["axes"])

    def variables(self, kind: str = "state") -> list[str]:
        """Of a kind of vector; none if its unknowns are not on the grid."""
        return list(self.group.attrs[SIDES.get(kind, "") + "variables"])

    def split(self, vector: np.ndarray, kind: str = "state") -> dict[str, np.ndarray]:
        """The vector's variables, each with a value for every point."""
        names = self.variables(kind) or ["q"]
        order = "F" if self.group.attrs["ordering"] == "interleaved" else "C"
        return dict(zip(names, vector.reshape(len(names), -1, order=order), strict=True))
