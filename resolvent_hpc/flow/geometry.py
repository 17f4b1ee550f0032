"""The cells and faces of a finite-volume mesh, and what can be wrong with them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from resolvent_hpc.errors import InputError
from resolvent_hpc.formats.mesh import Elements, Mesh

# Each cell's faces, all turning the same way. A triangle repeats its last node.
FACES = {
    "triangle": [[0, 1], [1, 2], [2, 0]],
    "quad": [[0, 1], [1, 2], [2, 3], [3, 0]],
    "tetra": [[0, 2, 1, 1], [0, 1, 3, 3], [1, 2, 3, 3], [2, 0, 3, 3]],
    "pyramid": [[0, 3, 2, 1], [0, 1, 4, 4], [1, 2, 4, 4], [2, 3, 4, 4], [3, 0, 4, 4]],
    "wedge": [[0, 2, 1, 1], [3, 4, 5, 5], [0, 1, 4, 3], [1, 2, 5, 4], [2, 0, 3, 5]],
    "hexahedron": [
        [0, 3, 2, 1],
        [4, 5, 6, 7],
        [0, 1, 5, 4],
        [1, 2, 6, 5],
        [2, 3, 7, 6],
        [3, 0, 4, 7],
    ],
}


@dataclass(frozen=True)
class Geometry:
    """Interior faces come first. Normals point from `left` to `right`, or out of the domain."""

    centres: np.ndarray
    volumes: np.ndarray
    left: np.ndarray
    right: np.ndarray  # of the interior faces
    normals: np.ndarray
    areas: np.ndarray
    face_centres: np.ndarray
    spans: np.ndarray  # of the interior faces: from the left centre to the right one
    patches: dict[str, np.ndarray]  # boundary faces by name

    @property
    def dimension(self) -> int:
        return self.centres.shape[1]

    @property
    def interior(self) -> int:
        return len(self.right)

    def faces_of(self, cells: np.ndarray) -> np.ndarray:
        """Those that touch the cells of a mask."""
        touching = cells[self.left]
        touching[: self.interior] |= cells[self.right]
        return np.flatnonzero(touching)

    def bloch_phases(self, wavevector: np.ndarray) -> np.ndarray:
        """exp(-i k . period) for the period that each interior face crosses, if any."""
        inside = self.centres[self.right] - self.centres[self.left[: self.interior]]
        return np.exp(-1j * (self.spans - inside) @ wavevector)


def place(point: np.ndarray) -> str:
    return f"({', '.join(f'{x:.6g}' for x in point)})"


def build_geometry(mesh: Mesh) -> Geometry:
    corners, owner = cell_faces(mesh.cells)
    vectors, face_centres = _face_measures(mesh.nodes[corners])
    dimension = mesh.nodes.shape[1]
    guess = np.vstack([mesh.nodes[nodes].mean(axis=1) for nodes in mesh.cells.values()])
    arms = face_centres - guess[owner]
    cones = np.einsum("fd,fd->f", arms, vectors) / dimension  # from the guess to each face
    turn = np.sign(np.bincount(owner, cones))[owner]  # either order of the nodes is in use
    cones, vectors = cones * turn, vectors * turn[:, None]
    volumes = np.bincount(owner, cones)
    if len(flat := np.flatnonzero(~(cones > 1e-12 * volumes[owner]))):
        raise _bad_cell(owner[flat[0]], guess, "is flat, twisted or inside out")
    moments = cones[:, None] * arms * dimension / (dimension + 1)
    centres = guess + np.column_stack([np.bincount(owner, m) for m in moments.T]) / volumes[:, None]

    named = [
        (name, _padded(nodes, corners))
        for name, parts in mesh.boundaries.items()
        for nodes in parts.values()
    ]
    identity = face_identities(np.vstack([corners, *(nodes for _, nodes in named)]))
    own = identity[: len(owner)]
    order, counts = np.argsort(own, kind="stable"), np.bincount(own)
    if counts.max() > 2:
        raise _bad_cell(owner[np.argmax(counts[own])], guess, "shares a face with two other cells")
    first, second = order[counts[own[order]] == 2].reshape(-1, 2).T
    if len(folded := np.flatnonzero(np.einsum("fd,fd->f", vectors[first], vectors[second]) > 0)):
        suspects = np.bincount(np.append(owner[first[folded]], owner[second[folded]]))
        raise _bad_cell(np.argmax(suspects), guess, "is inverted: it overlaps its neighbours")
    outer = np.flatnonzero(counts[own] == 1)
    faces = np.append(first, outer)
    areas = np.linalg.norm(vectors[faces], axis=1)
    patches = _patches(named, identity[len(owner) :], own[outer], face_centres[outer])
    return Geometry(
        centres,
        volumes,
        owner[faces],
        owner[second],
        vectors[faces] / areas[:, None],
        areas,
        face_centres[faces],
        centres[owner[second]] - centres[owner[first]],
        {name: len(first) + members for name, members in patches.items()},
    )


def cell_faces(cells: Elements) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of every cell's every face, and the cell."""
    corners = [
        nodes[:, FACES[shape]].reshape(-1, len(FACES[shape][0])) for shape, nodes in cells.items()
    ]
    sides = np.concatenate(
        [np.full(len(nodes), len(FACES[shape])) for shape, nodes in cells.items()]
    )
    return np.vstack(corners), np.repeat(np.arange(len(sides)), sides)


def face_identities(corners: np.ndarray) -> np.ndarray:
    """Equal numbers for faces with the same set of nodes."""
    keys = np.sort(corners, axis=1)
    keys[:, 1:][keys[:, 1:] == keys[:, :-1]] = -1
    keys.sort(axis=1)
    order = np.lexsort(keys.T)
    identity = np.empty(len(keys), np.int64)
    identity[order] = np.cumsum(np.append(False, np.diff(keys[order], axis=0).any(axis=1)))
    return identity


def _padded(nodes: np.ndarray, like: np.ndarray) -> np.ndarray:
    return nodes[:, np.minimum(np.arange(like.shape[1]), nodes.shape[1] - 1)]


def _face_measures(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Area vectors and centroids."""
    middle = corners.mean(axis=1)
    if corners.shape[2] == 2:
        edge = corners[:, 1] - corners[:, 0]
        return np.column_stack([edge[:, 1], -edge[:, 0]]), middle
    spokes = corners - middle[:, None]
    following = np.roll(spokes, -1, axis=1)
    fan = np.cross(spokes, following) / 2
    vectors = fan.sum(axis=1)
    shares = np.einsum("fkd,fd->fk", fan, vectors)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    return vectors, middle + np.einsum("fk,fkd->fd", shares, spokes + following) / 3


def _bad_cell(cell: int, centres: np.ndarray, fault: str) -> InputError:
    return InputError(
        f"flow.mesh: cell {cell} (from 0) at {place(centres[cell])} {fault}. Mend the mesh."
    )


def _patches(
    named: list[tuple[str, np.ndarray]], marked: np.ndarray, outer: np.ndarray, centres: np.ndarray
) -> dict[str, np.ndarray]:
    """Named faces inside the domain, such as a wake cut, are ordinary faces."""
    names = np.repeat([name for name, _ in named], [len(nodes) for _, nodes in named])
    members = {name: np.isin(outer, marked[names == name]) for name, _ in named}
    claims = sum(members.values(), np.zeros(len(outer), int))
    for faulty, fault in ((claims == 0, "have no name"), (claims > 1, "have two names")):
        if faulty.any():
            raise InputError(
                f"flow.mesh: {faulty.sum()} boundary faces {fault}, the first at "
                f"{place(centres[faulty][0])}. Put each in exactly one physical group or marker."
            )
    return {name: np.flatnonzero(chosen) for name, chosen in members.items() if chosen.any()}


def join_periodic(geometry: Geometry, names: list[str]) -> Geometry:
    """Turn pairs of boundaries that are translations of each other into interior faces."""
    g, waiting, pairs = geometry, list(names), []
    while waiting:
        name = waiting.pop(0)
        faces = g.patches[name]
        matches = {other: _translated(g, faces, g.patches[other]) for other in waiting}
        partner = next((other for other, match in matches.items() if match is not None), None)
        if partner is None:
            raise InputError(
                f"flow.boundaries.{name}: no other periodic boundary is a translation of it, face "
                f"for face (its first is at {place(g.face_centres[faces[0]])}). Mark both sides "
                "periodic, and mesh them alike."
            )
        waiting.remove(partner)
        pairs.append((faces, matches[partner]))
    if not pairs:
        return g
    near, far = map(np.concatenate, zip(*pairs, strict=True))
    patches = {name: faces for name, faces in g.patches.items() if name not in names}
    order = np.concatenate([np.arange(g.interior), near, *patches.values()])
    position = np.zeros(len(g.left), int)
    position[order] = np.arange(len(order))
    arms = g.face_centres - g.centres[g.left]
    return replace(
        g,
        **{
            field: getattr(g, field)[order]
            for field in ("left", "normals", "areas", "face_centres")
        },
        right=np.append(g.right, g.left[far]),
        spans=np.vstack([g.spans, arms[near] - arms[far]]),
        patches={name: position[faces] for name, faces in patches.items()},
    )


def _translated(g: Geometry, faces: np.ndarray, others: np.ndarray) -> np.ndarray | None:
    if len(faces) != len(others):
        return None
    here, there = g.face_centres[faces], g.face_centres[others]
    distances, match = KDTree(there).query(here + there.mean(axis=0) - here.mean(axis=0))
    close = distances < 1e-4 * g.areas[faces] ** (1 / (g.dimension - 1))
    facing = np.einsum("fd,fd->f", g.normals[faces], g.normals[others[match]]) < -0.999
    return others[match] if close.all() and facing.all() else None
