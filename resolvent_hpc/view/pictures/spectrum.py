"""The eigenvalues, over the frequencies at which they resonate."""

import numpy as np
from matplotlib.axes import Axes

from resolvent_hpc.formats.results import Results
from resolvent_hpc.view.pictures import style
from resolvent_hpc.view.pictures.style import Picture

MOST_NUMBERED = 10
LABEL_SIZE = 0.035  # of the axes


def spectrum_picture(results: Results) -> Picture:
    values, betas = results.eigenvalues, results.eigen_beta
    omega, growth = 0 - values.imag, values.real
    axes = style.new_figure(3.6).subplots()
    axes.axhline(0, color="black", linewidth=0.6)
    if np.ptp(betas):
        dots = axes.scatter(omega, growth, 22, betas, edgecolors="black", linewidths=0.4, zorder=3)
        axes.figure.colorbar(dots, ax=axes, label=style.AXIS_LABELS["beta"])
    else:
        axes.scatter(omega, growth, 22, np.where(growth > 0, style.RED, style.BLUE), zorder=3)
        axes.set_title(f"β = {betas[0]:.5g}" if betas[0] else "")
    discounts = np.unique(results.discount[np.isfinite(results.discount)])
    if discounts.any():
        span = " to ".join(f"{value:.4g}" for value in np.unique(discounts[[0, -1]]))
        for value in discounts:
            axes.axhline(value, color=style.GREY, linestyle="--", linewidth=0.9)
        corner, frame = (0.01, discounts[-1]), axes.get_yaxis_transform()
        axes.annotate(f"discount {span}", corner, (0, 3), frame, "offset points", fontsize=8)
    axes.margins(0.08)
    # Without this, rounding errors in real eigenvalues would fill the axis.
    if np.ptp(omega) < (least := 1e-3 * abs(values).max()):
        axes.set_xlim(omega[0] - 500 * least, omega[0] + 500 * least)
    _number(axes, np.column_stack([omega, growth]))
    style.label_abscissa(axes, results, "omega")
    axes.set(xlabel="frequency ω = -Im λ", ylabel="growth rate Re λ")
    caption = (
        "The eigenvalues found; those above the solid line are unstable. The least stable are "
        "numbered as in the table."
    )
    return Picture("spectrum", caption, axes.figure)


def _number(axes: Axes, places: np.ndarray) -> None:
    """Of eigenvalues that lie too close for their labels, the least stable gets one."""
    room = LABEL_SIZE * np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
    taken: list[np.ndarray] = []
    for index in np.argsort(-places[:, 1], kind="stable")[:MOST_NUMBERED]:
        if not any((abs(places[index] - other) < room).all() for other in taken):
            taken.append(places[index])
            axes.annotate(str(index + 1), taken[-1], (4, 3), textcoords="offset points", fontsize=7)
