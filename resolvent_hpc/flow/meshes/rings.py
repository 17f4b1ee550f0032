"""O-meshes around a cylinder and, through a conformal map, around a NACA four-digit airfoil.

Cells are finest in the wake, but stay fine upstream too, where forcing modes live.
"""

from collections.abc import Callable

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline

from resolvent_hpc.formats.mesh import Mesh


def cylinder(radius: float, refinement: float, wake_angle: float) -> Mesh:
    """Of unit diameter, at the origin; `radius` is that of the far field."""
    radii = _radii(
        0.5, radius, wall=0.02, growth=0.045, wake=0.4, wake_end=22, refinement=refinement
    )
    angles = _angles(wake_angle, wake_angle, 0.025, 0.075, 0.3, refinement)
    return _ring_mesh(np.outer(radii, np.exp(1j * angles)), "cylinder")


def naca(digits: str, radius: float, refinement: float, wake_angle: float) -> Mesh:
    """Of unit chord along x, from the origin, with a closed trailing edge."""
    surface, thickness = _naca_surface(digits), int(digits[2:]) / 100
    # Karman-Trefftz: ((z - tail) / (z - focus))^(1/n) = (zeta - 1) / (zeta + 1) opens the wedge
    # at the tail, and makes the airfoil nearly a circle.
    tail, nose = surface[0], surface[len(surface) // 2]
    inward = 1j * (surface[len(surface) // 2 + 1] - surface[len(surface) // 2 - 1])
    focus = nose + 0.55 * thickness**2 * inward / abs(inward)
    exponent = 2 - abs(np.angle((surface[1] - tail) / (surface[-2] - tail))) / np.pi
    ratio = (surface[1:-1] - tail) / (surface[1:-1] - focus)
    phase = np.unwrap(np.angle(ratio))
    phase -= 2 * np.pi * np.round(phase[len(phase) // 2] / (2 * np.pi))
    opened = abs(ratio) ** (1 / exponent) * np.exp(1j * phase / exponent)
    circle = np.concatenate([[1], (1 + opened) / (1 - opened), [1]])
    centre = (
        circle.real.max() + circle.real.min() + 1j * (circle.imag.max() + circle.imag.min())
    ) / 2
    around = np.unwrap(np.angle(circle - centre))
    outline = CubicSpline(around, abs(circle - centre))
    angles = _angles(around[0], wake_angle, 0.022, 0.065, 0.42, refinement)
    radii = (
        _radii(
            0.27, radius, wall=0.003, growth=0.08, wake=0.06, wake_end=3.2, refinement=refinement
        )
        / 0.27
    )
    zeta = centre + np.outer(radii, outline(angles) * np.exp(1j * angles))
    power = ((zeta - 1) / (zeta + 1)) ** exponent
    nodes = (tail - focus * power) / (1 - power)
    nodes[0, 0] = tail
    return _ring_mesh(nodes, "airfoil")


def _naca_surface(digits: str) -> np.ndarray:
    """From the trailing edge over the top and back, as complex numbers."""
    camber, crest, thickness = (
        int(digits[0]) / 100,
        int(digits[1]) / 10 or 0.5,
        int(digits[2:]) / 100,
    )
    angle = np.linspace(0, 2 * np.pi, 801)
    x = (1 + np.cos(angle)) / 2
    half = (
        5 * thickness * (0.2969 * np.sqrt(x) + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x))
    )
    bend = camber / np.where(x < crest, crest, 1 - crest) ** 2
    line, slope = camber - bend * (x - crest) ** 2, -2 * bend * (x - crest)
    return x + 1j * line + np.sign(np.pi - angle) * half * 1j * np.exp(1j * np.arctan(slope))


def _spaced(
    fine: np.ndarray, spacing: Callable, refinement: float, multiple: int = 1
) -> np.ndarray:
    """Nodes across `fine` whose cells are as wide as `spacing` says, over the refinement."""
    cells = cumulative_trapezoid(refinement / spacing(fine), fine, initial=0)
    count = multiple * max(round(cells[-1] / multiple), 4)
    return np.interp(np.linspace(0, cells[-1], count + 1), cells, fine)


def _radii(
    inner: float,
    outer: float,
    wall: float,
    growth: float,
    wake: float,
    wake_end: float,
    refinement: float,
) -> np.ndarray:
    def spacing(r: np.ndarray) -> np.ndarray:
        near = ((wall + growth * (r - inner)) ** -2 + wake**-2) ** -0.5
        return near + 0.15 * wake_end * np.logaddexp(0, 5 * (r / wake_end - 1.2)) / 5

    return _spaced(np.geomspace(inner, outer, 20000), spacing, refinement)


def _angles(
    start: float, wake: float, fine: float, coarse: float, width: float, refinement: float
) -> np.ndarray:
    def spacing(angle: np.ndarray) -> np.ndarray:
        return (
            coarse
            - (coarse - fine) / (1 + (2 * np.sin((angle - wake) / 2) / (1.6 * width)) ** 2) ** 1.5
        )

    return _spaced(start + np.linspace(0, 2 * np.pi, 4001), spacing, refinement, multiple=2)[:-1]


def _ring_mesh(nodes: np.ndarray, body: str) -> Mesh:
    """`nodes` are complex, with a row for each ring from the body outwards."""
    index = np.arange(nodes.size).reshape(nodes.shape)
    turned = np.roll(index, -1, axis=1)
    quads = np.stack([index[:-1], index[1:], turned[1:], turned[:-1]], axis=2).reshape(-1, 4)
    rims = {
        name: {"line": np.column_stack([index[i], turned[i]])}
        for name, i in ((body, 0), ("farfield", -1))
    }
    return Mesh(np.column_stack([nodes.real.ravel(), nodes.imag.ravel()]), {"quad": quads}, rims)
