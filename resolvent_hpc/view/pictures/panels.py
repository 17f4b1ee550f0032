"""One field in one pair of axes."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator

from resolvent_hpc.view.pictures import style
from resolvent_hpc.view.pictures.surfaces import FIELD_LAYER, Surface

BANDS = 21  # odd, so that rounding errors around zero fall within one
MOST_MARKED = 30
TRUE_SHAPES = 0.1, 2.5  # heights over widths; a box beyond these is stretched


@dataclass
class Panel:
    """Complex values are a mode's, and real ones a size."""

    title: str
    surface: Surface
    values: np.ndarray  # at the surface's points
    box: np.ndarray
    moving: bool = False

    @property
    def shape(self) -> float:
        """Height over width."""
        if self.surface.is_line:
            return 0.42
        width, height = self.box[1] - self.box[0]
        ratio = height / width if width else np.inf
        return float(ratio if TRUE_SHAPES[0] <= ratio <= TRUE_SHAPES[1] else 0.5)

    def draw(self, axes: Axes) -> None:
        self._axes = axes
        axes.set_xlabel(style.literal(self.surface.labels[0]))
        if self.surface.is_line:
            self._draw_line()
        else:
            self._draw_plane()

    def turn(self, factor: complex) -> None:
        """Show the real part of the values times this factor."""
        values = (factor * self.values).real
        if self.surface.is_line:
            self._real_part.set_ydata(values)
            return
        for collection in list(self._axes.collections):
            collection.remove()
        self.surface.fill(self._axes, values, self._levels, self._shades)

    def _draw_line(self) -> None:
        axes, at, values = self._axes, self.surface.points[:, 0], self.values
        axes.set_title(style.literal(self.title))
        marker = "o" if len(at) <= MOST_MARKED else ""
        if np.isrealobj(values):
            axes.plot(at, values, color=style.BLUE, marker=marker)
        else:
            look = {"marker": marker, "linewidth": 1}
            axes.plot(at, abs(values), color="black", label="modulus", **look)
            (self._real_part,) = axes.plot(at, values.real, color=style.BLUE, label="real", **look)
            if self.moving:
                axes.plot(at, -abs(values), color="black", **look)
            else:
                axes.plot(at, values.imag, "--", color=style.RED, label="imaginary", **look)
        is_numbered = self.surface.sampler is None
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=is_numbered))
        if not marker and self.box[0] < self.box[1]:
            axes.set_xlim(self.box[:, 0])

    def _draw_plane(self) -> None:
        axes, values, title, factor = self._axes, self.values, self.title, 1 + 0j
        is_size = np.isrealobj(values)
        if not is_size:
            # At zero frequency, a variable may have no real part at all.
            if not self.moving and abs(values.real).max() < 0.1 * abs(values).max():
                factor = -1j
            title += ", real part" if factor == 1 else ", imaginary part"
        top = 1.0001 * abs(values if self.moving else (factor * values).real).max() or 1
        self._levels = np.linspace(-1e-9 * top if is_size else -top, top, BANDS + 1)
        self._shades = colormaps["gist_heat_r" if is_size else "RdBu_r"]
        axes.set(xlim=self.box[:, 0], ylim=self.box[:, 1], facecolor="0.6", box_aspect=self.shape)
        axes.set(title=style.literal(title), ylabel=style.literal(self.surface.labels[1]))
        axes.set_rasterization_zorder(FIELD_LAYER + 0.5)
        self.turn(factor)
        scale = ScalarMappable(BoundaryNorm(self._levels, self._shades.N), self._shades)
        ticks = MaxNLocator(4, steps=[1, 2, 5, 10])
        bar = axes.figure.colorbar(scale, cax=axes.inset_axes((1.025, 0, 0.03, 1)), ticks=ticks)
        bar.minorticks_off()
        bar.ax.yaxis.set_major_formatter(style.tick_label)
