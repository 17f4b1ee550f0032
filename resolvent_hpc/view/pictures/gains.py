"""Gains over the swept parameters, as curves and as maps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from resolvent_hpc.formats.hermite import Curve
from resolvent_hpc.formats.layout import DONE, Status
from resolvent_hpc.formats.results import Results
from resolvent_hpc.view.pictures import style
from resolvent_hpc.view.pictures.style import AXIS_LABELS, SYMBOLS, Picture

SAMPLES = 600
MOST_IN_LEGEND = 8
MOST_EIGENVALUES = 8
ROUGH = 0.05  # a relative error of the leading gain's curve that shows in a figure


@dataclass(frozen=True)
class Line:
    """The points, computed or not, that differ in one parameter only; sorted by it."""

    at: np.ndarray
    status: np.ndarray
    gain: np.ndarray
    slope: np.ndarray

    @property
    def done(self) -> np.ndarray:
        return np.isin(self.status, DONE)

    def curve(self) -> Curve:
        return Curve(self.at[self.done], self.gain[self.done], self.slope[self.done])

    def error(self) -> float:
        with np.errstate(all="ignore"):
            return self.curve().errors().max(initial=0)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """The Hermite curves; NaN wherever the nearest point has failed or is not computed."""
        gains, done = np.full((len(samples), self.gain.shape[1]), np.nan), self.done
        if done.any():
            at = self.at[done]
            nearest = np.searchsorted((self.at[1:] + self.at[:-1]) / 2, samples)
            known = done[nearest] & (at[0] <= samples) & (samples <= at[-1])
            with np.errstate(all="ignore"):
                gains[known] = self.curve()(samples[known])
        return gains


class Sweep:
    """The abscissa is omega, unless there is one frequency and something else is swept."""

    def __init__(self, results: Results) -> None:
        self.results = results
        self.values = {name: getattr(results, name) for name in SYMBOLS}
        self._used = np.isfinite(list(self.values.values())).all(axis=0)
        self.swept = [name for name in SYMBOLS if len(self.levels(name)) > 1]
        self.abscissa = (self.swept or ["omega"])[0]
        self._tables = results.status, results.gain, results.gradient(self.abscissa)

    def levels(self, name: str) -> np.ndarray:
        return np.unique(self.values[name][self._used])

    def fixed(self, slot: int, *free: str) -> dict[str, float]:
        return {name: values[slot] for name, values in self.values.items() if name not in free}

    def line(self, fixed: dict[str, float]) -> Line:
        same = [self.values[name] == value for name, value in fixed.items()]
        slots, at = np.flatnonzero(np.all([self._used, *same], axis=0)), self.values[self.abscissa]
        slots = slots[np.argsort(at[slots])]
        return Line(at[slots], *(table[slots] for table in self._tables))

    def family(self, slot: int, other: str) -> dict[float, Line]:
        fixed = self.fixed(slot, self.abscissa, other)
        return {level: self.line(fixed | {other: level}) for level in self.levels(other)}

    def distinct(self, slots: list[int], *free: str) -> Iterator[tuple[int, str]]:
        """One slot for each figure over the free parameters, and the end of its name."""
        firsts: dict[tuple[float, ...], int] = {}
        for slot in slots:
            firsts.setdefault(tuple(self.fixed(slot, *free).values()), slot)
        for slot in firsts.values():
            yield slot, f"-point-{slot}" * (len(firsts) > 1)


def gain_pictures(results: Results, slots: list[int]) -> Iterator[Picture]:
    """The curves and maps that pass through these points."""
    if not slots:
        return
    sweep = Sweep(results)
    if not sweep.swept:
        yield _by_mode(results, slots[0])
        return
    for slot, suffix in sweep.distinct(slots, sweep.abscissa):
        yield _curves(sweep, slot, f"gains{suffix}")
    for other in sweep.swept[1:]:
        for slot, suffix in sweep.distinct(slots, sweep.abscissa, other):
            yield _family(sweep, slot, other, f"gains-by-{other}{suffix}")
            yield _map(sweep, slot, other, f"map-{other}{suffix}")


def _refined(at: np.ndarray, least: int) -> np.ndarray:
    """Every interval is divided alike, so that the narrow ones of a peak are resolved."""
    parts = max(least, SAMPLES // len(at))
    return np.interp(np.arange((len(at) - 1) * parts + 1) / parts, np.arange(len(at)), at)


def _spans_decades(at: np.ndarray) -> bool:
    return bool(at[0] > 0 and at[-1] >= 100 * at[0] and np.median(at) < at[-1] / 5)


def _frame(sweep: Sweep, slot: int, *free: str) -> Axes:
    axes = style.new_figure(3.6).subplots()
    if _spans_decades(sweep.levels(sweep.abscissa)):
        axes.set_xscale("log")
    style.label_abscissa(axes, sweep.results, sweep.abscissa)
    axes.set_title(style.place(sweep.results, slot, without=free))
    return axes


def _label_few_decades(axis: Axis, low: float, high: float) -> None:
    """Powers of ten alone could leave a single label."""
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(style.tick_label)
        axis.set_minor_formatter(NullFormatter())


def _gain_axis(axes: Axes, label: str) -> None:
    low, high = axes.dataLim.intervaly
    if high > 5 * low:
        axes.set_yscale("log")
        _label_few_decades(axes.yaxis, low, high)
    axes.set_ylabel(label)
    axes.grid(color="0.92", linewidth=0.5)
    axes.set_axisbelow(True)


def _trace(axes: Axes, line: Line, colours: list, labels: list[str | None]) -> None:
    samples = _refined(line.at, 8)
    curves = line(samples)
    for mode, (colour, label) in enumerate(zip(colours, labels, strict=True)):
        axes.plot(samples, curves[:, mode], color=colour, label=label)
        for status, face in ((Status.CONVERGED, colour), (Status.APPROXIMATE, "white")):
            if (chosen := line.status == status).any():
                axes.plot(line.at[chosen], line.gain[chosen, mode], "o", color=colour, mfc=face)


def _curves(sweep: Sweep, slot: int, name: str) -> Picture:
    results, line = sweep.results, sweep.line(sweep.fixed(slot, sweep.abscissa))
    axes, named = _frame(sweep, slot, sweep.abscissa), len(style.COLOURS)
    lower = line.gain.shape[1] - named
    colours = [*style.COLOURS, *["0.7"] * lower][: line.gain.shape[1]]
    labels = [*(f"mode {k + 1}" for k in range(named)), "lower modes", *[None] * lower]
    _trace(axes, line, colours, labels[: len(colours)])
    _gain_axis(axes, "gain")
    if Status.APPROXIMATE in line.status:
        axes.plot([], [], "o", color=style.GREY, mfc="white", label="approximate")
    foot = {"transform": axes.get_xaxis_transform(), "linestyle": "none", "markersize": 5}
    for status, marker, colour, label in (
        (Status.FAILED, "x", style.RED, "failed"),
        (Status.NOT_COMPUTED, "|", style.GREY, "not computed"),
    ):
        if len(at := line.at[line.status == status]):
            axes.plot(at, [0.025] * len(at), marker=marker, color=colour, label=label, **foot)
    if sweep.abscissa == "omega":
        _mark_eigenvalues(axes, results.eigenvalues[results.eigen_beta == results.beta[slot]], line)
    style.legend_beside(axes)
    caption = (
        f"Gains over the {AXIS_LABELS[sweep.abscissa]}. Dots are computed; the curves are Hermite "
        "interpolants of the gains and their slopes."
    )
    if line.done.sum() > 1 and line.error() > ROUGH:
        caption += f" In places they may be off by more than {ROUGH:.0%}."
    return Picture(name, caption, axes.figure)


def _mark_eigenvalues(axes: Axes, values: np.ndarray, line: Line) -> None:
    values = values[(line.at[0] <= -values.imag) & (-values.imag <= line.at[-1])]
    values = values[:MOST_EIGENVALUES]  # the least stable; all could hide the curves
    look = {"linestyle": ":", "linewidth": 0.9, "zorder": 1}
    for chosen, colour, label in (
        (values.real > 0, style.RED, "unstable\neigenvalue"),
        (values.real <= 0, style.GREY, "eigenvalue"),
    ):
        for index, value in enumerate(values[chosen]):
            axes.axvline(-value.imag, color=colour, label=None if index else label, **look)


def _by_mode(results: Results, slot: int) -> Picture:
    axes, gain = style.new_figure(3.2, 4.5).subplots(), results.gain[slot]
    face = "white" if results.status[slot] == Status.APPROXIMATE else style.BLUE
    axes.plot(np.arange(len(gain)) + 1, gain, "o", color=style.BLUE, mfc=face, markersize=5)
    axes.set(xlabel="mode", xlim=(0.5, len(gain) + 0.5), title=style.place(results, slot))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _gain_axis(axes, "gain")
    return Picture("gains", "The gain of each mode at the one point.", axes.figure)


def _family(sweep: Sweep, slot: int, other: str, name: str) -> Picture:
    axes, lines = _frame(sweep, slot, sweep.abscissa, other), sweep.family(slot, other)
    shades = colormaps["viridis"]
    scale = ScalarMappable(Normalize(min(lines), max(lines)), shades)
    few = len(lines) <= MOST_IN_LEGEND
    for index, (level, line) in enumerate(lines.items()):
        if line.done.any():
            colour = shades(0.85 * index / (len(lines) - 1)) if few else scale.to_rgba(level)
            _trace(axes, line, [colour], [f"{SYMBOLS[other]} = {level:.4g}"])
    _gain_axis(axes, "leading gain")
    if few:
        style.legend_beside(axes)
    else:
        axes.figure.colorbar(scale, ax=axes, label=AXIS_LABELS[other])
    return Picture(name, f"The leading gain for each {AXIS_LABELS[other]}.", axes.figure)


def _edges(centres: np.ndarray) -> np.ndarray:
    return np.r_[centres[0], (centres[1:] + centres[:-1]) / 2, centres[-1]]


def _map(sweep: Sweep, slot: int, other: str, name: str) -> Picture:
    axes, lines = _frame(sweep, slot, sweep.abscissa, other), sweep.family(slot, other)
    levels, samples = sweep.levels(other), _refined(sweep.levels(sweep.abscissa), 2)
    table = np.ma.masked_invalid([line(samples)[:, 0] for line in lines.values()])
    is_wide = table.max() > 5 * table.min()
    norm = LogNorm() if is_wide else Normalize()
    mesh = axes.pcolormesh(_edges(samples), _edges(levels), table, norm=norm, rasterized=True)
    bar = axes.figure.colorbar(mesh, ax=axes, label="leading gain")
    if is_wide:
        _label_few_decades(bar.ax.yaxis, table.min(), table.max())
    computed = np.array(
        [
            (at, level, gain)
            for level, line in lines.items()
            for at, gain in zip(line.at[line.done], line.gain[line.done, 0], strict=True)
        ]
    )
    at, level, gain = computed[np.argmax(computed[:, 2])]
    axes.plot(*computed.T[:2], ".", color="white", markersize=min(3, 60 / len(computed) ** 0.5))
    axes.plot(at, level, "*", color=style.RED, mec="white", mew=0.6, ms=11, clip_on=False, zorder=4)
    axes.set(ylabel=AXIS_LABELS[other], facecolor="0.85")
    if _spans_decades(levels):
        axes.set_yscale("log")
    caption = (
        f"The leading gain, with a band for each {AXIS_LABELS[other]}. Dots are computed, and the "
        f"star is the largest of them: {gain:.5g} at {SYMBOLS[sweep.abscissa]} = {at:.5g}, "
        f"{SYMBOLS[other]} = {level:.5g}." + " Grey is not known." * bool(np.ma.is_masked(table))
    )
    return Picture(name, caption, axes.figure)
