"""The figures of the sparse, harmonic, wavelet and data-driven resolvents, and of growth."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.ticker import MaxNLocator

from resolvent_hpc.formats.results import Results
from resolvent_hpc.view.extension_tables import TABLES, computed_slots
from resolvent_hpc.view.pictures import style
from resolvent_hpc.view.pictures.style import Picture
from resolvent_hpc.view.selection import Selection

SIDE_COLOURS = {"forcing": style.RED, "response": style.BLUE}
DECADES = 6


def extension_pictures(results: Results, selection: Selection) -> Iterator[Picture]:
    file = results.file
    if "data" in file:
        yield _model(results)
    if np.isfinite(results.growth).any():
        yield _growth(results)
    if "resolvent/sparse" in file and selection.points:
        yield _actuators(results, selection.points[0])
    for slot in selection.points if len(results.layers) else ():
        if "resolvent/amplification" in file:
            yield _amplification(results, slot)
        for mode in selection.modes:
            yield (_harmonics if "harmonic" in file else _times)(results, slot, mode)


def _title(results: Results, slot: int, mode: int) -> str:
    return f"Mode {mode + 1} at {style.place(results, slot)}: gain {results.gain[slot, mode]:.5g}"


def _harmonics(results: Results, slot: int, mode: int) -> Picture:
    axes = style.new_figure(3.2).subplots()
    for (side, colour), offset in zip(SIDE_COLOURS.items(), (-0.2, 0.2), strict=True):
        energy = results.file[f"resolvent/energy_by_harmonic/{side}"][slot, mode]
        axes.bar(results.layers + offset, energy, 0.4, color=colour, label=side)
    axes.set(yscale="log", ylim=(10**-DECADES, 1.5), title=_title(results, slot, mode))
    axes.set(xlabel="harmonic n, at frequency ω + n Ω", ylabel="share of the energy")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    style.legend_beside(axes)
    caption = "The mode's energy in each harmonic. It should fall off towards both ends."
    return Picture(f"point-{slot}-mode-{mode + 1}-harmonics", caption, axes.figure)


def _amplification(results: Results, slot: int) -> Picture:
    axes, gains = style.new_figure(4, 5).subplots(), results.file["resolvent/amplification"][slot]
    shown = np.ma.masked_less_equal(gains, 10**-DECADES * gains.max())
    edges = np.append(results.layers, results.layers[-1] + 1) - 0.5
    mesh = axes.pcolormesh(edges, edges, shown, norm=LogNorm())
    axes.figure.colorbar(mesh, ax=axes, label="gain")
    axes.set(xlabel="input harmonic", ylabel="output harmonic", aspect=1, facecolor="0.85")
    axes.set_title(style.place(results, slot))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    caption = (
        "The largest gain from each harmonic alone to each harmonic alone. Grey is negligible."
    )
    return Picture(f"point-{slot}-amplification", caption, axes.figure)


def _times(results: Results, slot: int, mode: int) -> Picture:
    figure, file = style.new_figure(4.6), results.file
    upper, lower = figure.subplots(2, sharex=True)
    level, centre = file["wavelet/level"][()], file["wavelet/centre"][()]
    for (side, colour), offset in zip(SIDE_COLOURS.items(), (-0.12, 0.12), strict=True):
        over_time, over_wavelets = (
            file[f"resolvent/energy_by_{basis}/{side}"][slot, mode] for basis in ("time", "wavelet")
        )
        upper.plot(results.layers, over_time, "o-", color=colour, label=side)
        lower.scatter(centre, level + offset, 400 * over_wavelets, colour, alpha=0.7, linewidths=0)
    upper.set(ylabel="share of the energy", title=_title(results, slot, mode))
    lower.set(xlabel="time", ylabel="level (1 is the finest)", yticks=np.unique(level))
    lower.set_ylim(0.5, level.max() + 0.5)
    style.legend_beside(upper)
    caption = (
        "The mode's energy at each time and, as areas, in each wavelet. A response that has not "
        "decayed by the end comes round to the start."
    )
    return Picture(f"point-{slot}-mode-{mode + 1}-times", caption, figure)


def _actuators(results: Results, slot: int) -> Picture:
    same = (results.beta == results.beta[slot]) & (results.discount == results.discount[slot])
    slots = sorted((s for s in computed_slots(results) if same[s]), key=lambda s: results.omega[s])
    table = TABLES["actuators"].columns(results, slots)
    best = {name: column[table["mode"] == 1] for name, column in table.items()}
    places = [axis for axis in results.grid.axes if axis in best] or ["unknown"]
    figure = style.new_figure(1.5 * len(places) + 2)
    *rows, last = figure.subplots(len(places) + 1, sharex=True)
    names = best.get("variable", np.full(len(slots), "forcing"))
    for index, name in enumerate(dict.fromkeys(names)):
        look = {"color": style.COLOURS[index % len(style.COLOURS)], "label": style.literal(name)}
        for axes, column in zip([*rows, last], [*places, "kept"], strict=True):
            axes.plot(best["omega"][names == name], best[column][names == name], "o", **look)
            axes.set_ylabel(column.replace("kept", "share of the gain kept"))
    rows[0].set_title(style.place(results, slot, without=("omega",)))
    last.set_xlabel(style.AXIS_LABELS["omega"])
    style.legend_beside(rows[0])
    caption = "Where and in which variable the best actuator acts, and the gain that it keeps."
    return Picture("actuators", caption, figure)


def _growth(results: Results) -> Picture:
    axes, betas = style.new_figure(3.4).subplots(), results.file["growth/beta"][()]
    for index, beta in enumerate(np.unique(betas)):
        slots = np.flatnonzero(betas == beta)
        slots = slots[np.argsort(results.growth_time[slots])]
        time, energy = results.growth_time[slots], results.growth[slots]
        colour = style.COLOURS[index % len(style.COLOURS)]
        axes.plot(time, energy[:, 0], "o-", color=colour, label=f"β = {beta:.4g}")
        for lower in energy.T[1:]:
            axes.plot(time, lower, ".:", color=colour)
    is_wide = np.nanmax(results.growth) > 30 * np.nanmin(results.growth)
    axes.set(xlabel="time", ylabel="growth in energy G", yscale="log" if is_wide else "linear")
    if betas.any():
        style.legend_beside(axes)
    caption = "The largest growth in energy that is possible at each time; lower modes are dotted."
    return Picture("growth", caption, axes.figure)


def _model(results: Results) -> Picture:
    figure, data = style.new_figure(3), results.file["data"]
    left, right = figure.subplots(1, 2)
    sizes, values = data["singular_value"][()], data["eigenvalue"][()]
    left.semilogy(1 + np.arange(len(sizes)), sizes / sizes[0], ".", color=style.BLUE)
    left.axvline(len(values) + 0.5, color=style.GREY, linestyle="--", linewidth=0.9)
    left.set(xlabel="mode of the snapshots", ylabel="relative singular value")
    right.axhline(0, color="black", linewidth=0.6)
    right.scatter(
        0 - values.imag, values.real, 14, np.where(values.real > 0, style.RED, style.BLUE)
    )
    right.set(xlabel="frequency ω = -Im λ", ylabel="growth rate Re λ")
    caption = f"The snapshots' singular values, cut at rank {len(values)}; the model's eigenvalues."
    return Picture("model", caption, figure)
