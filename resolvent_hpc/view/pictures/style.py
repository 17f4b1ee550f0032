"""What all figures share: their look, their wording, and the form in which they are handed on."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from resolvent_hpc.formats.results import Results

WIDTH = 6.5  # inches: the text width of a journal page
BLUE, RED, GREY = "#0072b2", "#d55e00", "#777777"
COLOURS = (BLUE, "#e69f00", "#009e73", "#cc79a7", "#56b4e9")  # distinct to the colour-blind too
SYMBOLS = {"omega": "ω", "beta": "β", "discount": "discount"}
AXIS_LABELS = {"omega": "frequency ω", "beta": "wavenumber β", "discount": "discount"}
SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "agg.path.chunksize": 10_000,  # Agg refuses very long paths
    "pdf.fonttype": 42,  # publishers refuse Type 3
}


@dataclass(frozen=True)
class Picture:
    name: str  # of its file, without the suffix
    caption: str
    figure: Figure
    advance: Callable[[float], None] | None = None  # redraws a film at a fraction of its period


@contextmanager
def house_style() -> Iterator[None]:
    """Sets aside the user's matplotlibrc, whose TeX would read variable names as markup."""
    with matplotlib.style.context(["default", SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(height: float, width: float = WIDTH) -> Figure:
    figure = Figure((width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def literal(text: str) -> str:
    """The user's text, which matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


def tick_label(value: float, _position: int | None = None) -> str:
    """Whole in itself: a common factor above the axis would run into the title."""
    digits, _, power = f"{value:g}".partition("e")
    return rf"$\mathdefault{{{digits}" + (rf"\cdot10^{{{int(power)}}}" if power else "") + "}$"


def place(results: Results, slot: int, without: tuple[str, ...] = ()) -> str:
    """The parameters of a point, except those that are zero throughout."""
    words = []
    for name, symbol in SYMBOLS.items():
        values = getattr(results, name)
        if name not in without and (name == "omega" or np.nan_to_num(values).any()):
            words.append(f"{symbol} = {values[slot]:.5g}")
            if name == "omega" and (unit := results.file.attrs.get("omega_per_strouhal")):
                words.append(f"St = {values[slot] / unit:.4g}")
    return ", ".join(words)


def label_abscissa(axes: Axes, results: Results, name: str) -> None:
    axes.set_xlabel(AXIS_LABELS[name])
    if name == "omega" and (unit := results.file.attrs.get("omega_per_strouhal")):
        top = axes.secondary_xaxis("top", functions=(lambda w: w / unit, lambda st: st * unit))
        top.set_xlabel("Strouhal number St")


def legend_beside(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)
