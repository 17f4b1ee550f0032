"""All that defines a flow on a mesh, and each rank's part of it."""

from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5
from scipy.spatial import KDTree

from resolvent_hpc.flow.boundaries import OPEN, Condition
from resolvent_hpc.flow.fluid import Fluid
from resolvent_hpc.flow.geometry import Geometry


@dataclass(frozen=True)
class Setting:
    geometry: Geometry
    fluid: Fluid
    conditions: dict[str, Condition]
    free_stream: np.ndarray  # its three velocities
    dissipation: float
    eddy_viscosity: np.ndarray
    sponge: np.ndarray
    body_force: np.ndarray  # per volume, three by cells

    @property
    def is_closed(self) -> bool:
        return not any(condition.kind in OPEN for condition in self.conditions.values())

    def uniform(self, velocity: np.ndarray) -> np.ndarray:
        """Cells by variables at the free stream's pressure and temperature."""
        one = np.ones((1, velocity.shape[1]))
        return self.fluid.conservative(np.vstack([self.fluid.gas_constant * one, velocity, one])).T


@dataclass(frozen=True)
class Part:
    """The setting on a rank's `own` cells, followed by the two layers that their stencils reach."""

    setting: Setting
    cells: np.ndarray  # their numbers in the mesh
    own: int
    total: int


def partition(whole: Setting | None, comm: MPI.Comm) -> Part:
    """Rank 0 cuts the mesh along a k-d tree, whatever the order of its cells."""
    channel = pkl5.Intracomm(comm)
    if whole is None:
        return channel.recv(source=0)
    order = KDTree(whole.geometry.centres, balanced_tree=True).indices
    first, *others = np.array_split(order, comm.size)
    for rank, own in enumerate(others, 1):
        channel.send(_part(whole, np.sort(own)), rank)
    return _part(whole, np.sort(first))


def _part(whole: Setting, own: np.ndarray) -> Part:
    g = whole.geometry
    reached = np.zeros(len(g.volumes), bool)
    reached[own] = True
    for _ in range(2):
        faces = g.faces_of(reached)
        inner = faces[faces < g.interior]
        reached[g.left[faces]] = reached[g.right[inner]] = True
    reached[own] = False
    cells = np.append(own, np.flatnonzero(reached))
    number = np.zeros(len(g.volumes), int)
    number[cells] = np.arange(len(cells))
    present = {name: np.isin(patch, faces) for name, patch in g.patches.items()}
    geometry = Geometry(
        g.centres[cells],
        g.volumes[cells],
        number[g.left[faces]],
        number[g.right[inner]],
        g.normals[faces],
        g.areas[faces],
        g.face_centres[faces],
        g.spans[inner],
        {name: np.searchsorted(faces, patch[present[name]]) for name, patch in g.patches.items()},
    )
    setting = replace(
        whole,
        geometry=geometry,
        conditions={name: given.on(present[name]) for name, given in whole.conditions.items()},
        eddy_viscosity=whole.eddy_viscosity[cells],
        sponge=whole.sponge[cells],
        body_force=whole.body_force[:, cells],
    )
    return Part(setting, cells, len(own), len(g.volumes))
