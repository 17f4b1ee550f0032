"""The shape of a mode: its variables side by side, its wavemaker, and a film of one period."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from resolvent_hpc.view.pictures import style, surfaces
from resolvent_hpc.view.pictures.domain import Domain, zoomed
from resolvent_hpc.view.pictures.modes import Mode, Side
from resolvent_hpc.view.pictures.panels import Panel
from resolvent_hpc.view.pictures.style import Picture
from resolvent_hpc.view.pictures.surfaces import Surface

NEGLIGIBLE = 1e-8  # of a side's largest value
MOST_VARIABLES = 8
TALLEST = 6.5  # inches for a column's panels, so that a figure fits on a page


@dataclass(frozen=True)
class Shapes:
    domain: Domain
    variables: Sequence[str] = ()
    zoom: bool = True
    animate: bool = False

    def pictures(self, mode: Mode) -> Iterator[Picture]:
        if shown := [side for side in map(self._shown, mode.sides) if side.fields]:
            yield from self._variables(mode, shown)
        yield from self._wavemaker(mode)

    def _shown(self, side: Side) -> Side:
        if not side.on_grid:
            return side
        least = NEGLIGIBLE * side.size.max()
        strong = [name for name, field in side.fields.items() if abs(field).max() >= least]
        names = self.variables or strong[:MOST_VARIABLES]
        return replace(side, fields={n: side.fields[n] for n in names if n in side.fields})

    def _box(self, surface: Surface, sizes: list[np.ndarray]) -> np.ndarray:
        if not self.zoom:
            return surface.bounds()
        return zoomed(surface, [surface.sample(size) for size in sizes])

    def _variables(self, mode: Mode, sides: list[Side]) -> Iterator[Picture]:
        sizes = {side.title: side.size for side in sides if side.on_grid}
        caption = f"{mode.title}. Each panel has its own scale."
        drawn = {name for side in sides for name in side.fields}
        if rest := {name: 0 for side in mode.sides for name in side.fields if name not in drawn}:
            caption += f" Not drawn: {', '.join(rest)}."
        leading = sizes.get("response", next(iter(sizes.values()), None))
        for surface in [None] if leading is None else self.domain.surfaces(leading):
            columns = self._columns(sides, surface, list(sizes.values()))
            cut = surface.cut if surface else ""
            name = _name(mode.name, *self.variables, cut)
            yield Picture(name, caption, _arranged(columns, mode.title, cut))
            if self.animate and mode.omega:
                yield _film(name, mode, columns, cut)

    def _columns(
        self, sides: list[Side], surface: Surface | None, sizes: list[np.ndarray]
    ) -> list[list[Panel]]:
        """The sides share one box, so that the shift from forcing to response can be seen."""
        columns, box = [], self._box(surface, sizes) if surface else np.zeros(0)
        for side in sides:
            if surface and side.on_grid:
                fields = {f"{side.title}: {name}": v for name, v in side.fields.items()}
                panels = [Panel(t, surface, surface.sample(v), box) for t, v in fields.items()]
            else:
                entries = surfaces.numbered(len(side.size), "entry")
                panels = [Panel(side.title, entries, side.fields["q"], entries.bounds())]
            columns.append(panels)
        return columns

    def _wavemaker(self, mode: Mode) -> Iterator[Picture]:
        pair = mode.sides[:2]
        if mode.wavemaker is not None:
            field, title, caption = mode.wavemaker, "wavemaker", "The stored wavemaker."
        elif mode.overlaps and len(pair) == 2 and all(side.on_grid for side in pair):
            field = pair[0].size * pair[1].size
            title = f"|{pair[0].title}| |{pair[1].title}|, unweighted"
            caption = (
                f"The size of the {pair[0].title} times that of the {pair[1].title}, over all "
                "variables and without the energy's weights. It stands in for the wavemaker, "
                "which a run with derived.wavemaker stores."
            )
        else:
            return
        if not field.any():  # the windows do not overlap
            return
        for surface in self.domain.surfaces(field):
            panel = Panel(title, surface, surface.sample(field), self._box(surface, [field]))
            figure = _arranged([[panel]], mode.title, surface.cut)
            name = _name(mode.name, "wavemaker", surface.cut)
            yield Picture(name, f"{mode.title}. {caption}", figure)


def _name(*parts: str) -> str:
    return "-".join(part.replace(" = ", "=") for part in parts if part)


def _arranged(columns: list[list[Panel]], title: str, cut: str) -> Figure:
    rows, shape = max(map(len, columns)), max(column[0].shape for column in columns)
    lines = [panel for column in columns for panel in column if panel.surface.is_line]
    has_legend = any(np.iscomplexobj(panel.values) for panel in lines)
    width = max(style.WIDTH, 3 * len(columns))
    height = min(shape * (width / len(columns) - (0.6 if lines else 1.2)), 3.2, TALLEST / rows)
    figure = style.new_figure(rows * (height + 0.38) + 0.65 + 0.25 * has_legend, width)
    figure.suptitle(title + f"; slice {style.literal(cut)}" * bool(cut))
    table = figure.add_gridspec(rows, len(columns))
    for place, column in enumerate(columns):
        for row, panel in enumerate(column):
            axes = figure.add_subplot(table[row, place])
            panel.draw(axes)
            if panel is not column[-1]:
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
    if has_legend:
        # Before matplotlib 3.7, the layout leaves no room for a figure's legend by itself.
        foot = 0.25 / figure.get_figheight()
        figure.get_layout_engine().set(rect=(0, foot, 1, 1 - foot))
        entries = next(axes for axes in figure.axes if axes.lines).get_legend_handles_labels()
        figure.legend(*entries, loc="lower center", ncol=3, borderaxespad=0.2)
    return figure


def _film(name: str, mode: Mode, columns: list[list[Panel]], cut: str) -> Picture:
    columns = [[replace(panel, moving=True) for panel in column] for column in columns]

    def advance(fraction: float) -> None:
        for column in columns:
            for panel in column:
                panel.turn(np.exp(-2j * np.pi * fraction * np.sign(mode.omega)))

    caption = f"{mode.title}. One period, {2 * np.pi / abs(mode.omega):.4g}, without any growth."
    return Picture(name, caption, _arranged(columns, mode.title, cut), advance)
