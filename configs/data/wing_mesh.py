#!/usr/bin/env python3
"""Mesh half of a tapered swept wing, of unit mean chord, with its root on the plane z = 0.

Gmsh meshes the section, outside the airfoil and inside. That mesh is lofted along the span; the
inside becomes fluid beyond the flat tip. The boundaries are wing, root and farfield.
"""

import argparse

import numpy as np

try:
    import gmsh
except ImportError:
    raise SystemExit("error: this needs Gmsh's Python module. Run: pip install gmsh") from None

SEMI_SPAN, TAPER, SWEEP, THICKNESS = 2.0, 0.5, np.radians(40), 0.15
WAKE_ANGLE, WAKE_LENGTH = np.radians(22), 3.5
WALL_SIZE, WAKE_SIZE, SPAN_SIZE, GROWTH = 0.07, 0.17, 0.22, 0.35  # at refinement 1
GMSH_TYPES = {3: (2, 6), 4: (3, 5)}  # by corners: triangle and prism, quadrangle and hexahedron


def airfoil(size: float) -> np.ndarray:
    """A symmetric NACA section. Its tail is nearly a cell thick: slivers would slow the steps."""
    angle = np.linspace(0, 2 * np.pi, 201)
    x = (1 + np.cos(angle)) / 2
    shape = 0.2969 * np.sqrt(x) + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x)
    return np.column_stack([x, np.sign(np.pi - angle) * (5 * THICKNESS * shape + 0.4 * size * x)])


def section(refinement: float, reach: float) -> tuple[np.ndarray, dict[str, list[np.ndarray]]]:
    """Nodes, and by name the cells or edges, as arrays of node numbers."""
    geo, outline = gmsh.model.geo, airfoil(WALL_SIZE / refinement)
    points = [geo.addPoint(x, y, 0) for x, y in outline]
    wall = [geo.addSpline(points), geo.addLine(points[-1], points[0])]
    along = np.array([np.cos(WAKE_ANGLE), np.sin(WAKE_ANGLE)])
    across = np.array([-along[1], along[0]])
    box = [(-1, -1), (1.6, -1), (1.6, 1), (-1, 1)]
    corners = [geo.addPoint(*reach * (a * along + b * across), 0) for a, b in box]
    rim = [geo.addLine(a, b) for a, b in zip(corners, [*corners[1:], corners[0]], strict=True)]
    body = geo.addCurveLoop(wall)
    outside, inside = (
        geo.addPlaneSurface([geo.addCurveLoop(rim), body]),
        geo.addPlaneSurface([body]),
    )
    geo.synchronize()

    def size(_dimension: int, _tag: int, x: float, y: float, *_: float) -> float:
        to_wall = np.hypot(*(outline - (x, y)).T).min()
        offset = np.array([x - 0.5, y])
        beyond = offset @ along - np.clip(offset @ along, 0, WAKE_LENGTH)
        to_wake = max(np.hypot(beyond, offset @ across) - 0.45, 0)
        return min(WALL_SIZE + GROWTH * to_wall, WAKE_SIZE + GROWTH * to_wake) / refinement

    gmsh.model.mesh.setSizeCallback(size)
    options = {"MeshSizeExtendFromBoundary": 0, "MeshSizeFromPoints": 0, "RecombineAll": 1}
    for name, value in (options | {"Algorithm": 6, "Smoothing": 5}).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(2)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    nodes = np.zeros((int(tags.max()), 2))
    nodes[tags - 1] = coordinates.reshape(-1, 3)[:, :2]

    def elements(dimension: int, entities: list[int]) -> list[np.ndarray]:
        found = (gmsh.model.mesh.getElements(dimension, entity) for entity in entities)
        return [
            members.astype(int).reshape(len(numbers), -1) - 1
            for _, by_type, corners_by_type in found
            for numbers, members in zip(by_type, corners_by_type, strict=True)
        ]

    parts = {"outside": elements(2, [outside]), "inside": elements(2, [inside])}
    return nodes, parts | {"wall": elements(1, wall), "rim": elements(1, rim)}


def stations(refinement: float, reach: float) -> tuple[np.ndarray, int]:
    """The planes along the span, closest at the tip, and the number of the tip's."""
    z = np.linspace(0, SEMI_SPAN + reach, 20001)
    sizes = 0.5 * SPAN_SIZE + GROWTH * abs(z - SEMI_SPAN)
    sizes = np.where(z < SEMI_SPAN, np.minimum(sizes, SPAN_SIZE), sizes) / refinement
    cells = np.cumsum(z[1] / sizes) - z[1] / sizes[0]
    at_tip = np.interp(SEMI_SPAN, z, cells)
    inboard = np.linspace(0, at_tip, max(round(at_tip), 2) + 1)
    outboard = np.linspace(at_tip, cells[-1], max(round(cells[-1] - at_tip), 2) + 1)
    return np.interp(np.append(inboard, outboard[1:]), cells, z), len(inboard) - 1


def write(path: str, refinement: float, reach: float) -> int:
    """Returns the number of cells."""
    nodes, parts = section(refinement, reach)
    planes, tip = stations(refinement, reach)
    last, span = len(planes) - 1, np.minimum(planes, SEMI_SPAN)[:, None]
    chord = 2 / (1 + TAPER) * (1 - (1 - TAPER) * span / SEMI_SPAN)
    x, y = span * np.tan(SWEEP) + chord * nodes[:, 0], chord * nodes[:, 1]
    places = np.stack(np.broadcast_arrays(x, y, planes[:, None]), axis=2)

    def flat(name: str, plane: int) -> list[tuple[int, np.ndarray]]:
        return [(GMSH_TYPES[part.shape[1]][0], part + plane * len(nodes)) for part in parts[name]]

    def lofted(name: str, layer: int) -> list[tuple[int, np.ndarray]]:
        found = []
        for part in parts[name]:
            near, far = part + layer * len(nodes), part + (layer + 1) * len(nodes)
            is_edge = part.shape[1] == 2
            kind = GMSH_TYPES[4][0] if is_edge else GMSH_TYPES[part.shape[1]][1]
            found.append((kind, np.hstack([near, far[:, ::-1] if is_edge else far])))
        return found

    def between(name: str, first: int, stop: int) -> list[tuple[int, np.ndarray]]:
        return [block for layer in range(first, stop) for block in lofted(name, layer)]

    groups = {
        "fluid": between("outside", 0, last) + between("inside", tip, last),
        "wing": between("wall", 0, tip) + flat("inside", tip),
        "root": flat("outside", 0),
        "farfield": between("rim", 0, last) + flat("outside", last) + flat("inside", last),
    }
    gmsh.clear()
    for name, blocks in groups.items():
        dimension = 3 if name == "fluid" else 2
        entity = gmsh.model.addDiscreteEntity(dimension)
        if name == "fluid":
            gmsh.model.mesh.addNodes(3, entity, 1 + np.arange(x.size), places.ravel())
        for kind, members in blocks:
            gmsh.model.mesh.addElementsByType(entity, kind, [], members.ravel() + 1)
        group = gmsh.model.addPhysicalGroup(dimension, [entity])
        gmsh.model.setPhysicalName(dimension, group, name)
    gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
    gmsh.write(path)
    return sum(len(members) for _, members in groups["fluid"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", default="wing.msh")
    parser.add_argument("--refinement", type=float, default=1, help="divides every cell's size")
    parser.add_argument("--reach", type=float, default=6, help="chords to the far field")
    arguments = parser.parse_args()
    if not (arguments.refinement >= 0.2 and arguments.reach >= 3):
        parser.error("give a refinement of at least 0.2, and a reach of at least 3")
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 1)
    print(
        f"{arguments.file}: {write(arguments.file, arguments.refinement, arguments.reach):,} cells"
    )
    gmsh.finalize()
