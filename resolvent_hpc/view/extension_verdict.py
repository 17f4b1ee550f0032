"""What a reader must know about a harmonic, wavelet or data-driven resolvent, or a growth."""

from collections.abc import Iterator

import numpy as np

from resolvent_hpc.formats.layout import DONE, Status
from resolvent_hpc.formats.results import Results

MOST_TRUNCATED, MOST_UNRESOLVED = 0.01, 0.05
MOST_ANTICIPATED = 0.02
MOST_MISPREDICTED, MOST_CHANGED = 0.05, 0.05


def _where_done(results: Results, name: str) -> np.ndarray:
    if name not in results.file:
        return np.zeros((0, 1))
    return results.file[name][()][np.isin(results.status, DONE)]


def extension_findings(results: Results) -> Iterator[str]:
    file, distances = results.file, _where_done(results, "resolvent/neutral_distance")
    if np.isfinite(distances).any():
        yield f"The modes projected out lie within {np.nanmax(distances):.1e} of neutral."
    if np.isfinite(results.growth).any():
        best = np.nanargmax(results.growth[:, 0])
        yield (
            f"The largest growth in energy among these times is {results.growth[best, 0]:.6g}, at "
            f"time {results.growth_time[best]:.6g}."
        )
    if "data" in file:
        if error := file["data/quadrature_error"][()]:
            yield f"The model has aliased modes: its gains are a quadrature, within {error:g}."
        data = {name: dataset[()] for name, dataset in file["data"].items()}
        change = f" Without a third of them, the leading gain moves by {data['gain_change']:.1e}."
        yield (
            f"The model has rank {len(data['eigenvalue'])}, a largest growth rate of "
            f"{data['eigenvalue'][0].real:.6g}, and an error of {data['prediction_error']:.1e} on "
            f"held-out snapshots. It comes from {data['snapshots']} snapshots; trajectories: "
            f"{data['trajectories']}." + change * bool(np.isfinite(data["gain_change"]))
        )


def _anticipation(results: Results) -> float:
    """The largest share of the energy in the unforced times of the quarter before the window."""
    window = results.case.get("wavelet", {}).get("forcing", {}).get("time")
    if window is None:
        return 0
    times = results.layers
    duration = len(times) * times[1]
    ahead = ((window[0] or 0) - times) % duration
    forcing, state = (
        _where_done(results, f"resolvent/energy_by_time/{name}")[:, 0]
        for name in ("forcing", "state")
    )
    unforced = forcing < 0.01 * forcing.max(axis=1, keepdims=True)
    return np.sum(state * unforced * (ahead > 0) * (ahead <= duration / 4), axis=1).max(initial=0)


def extension_caveats(results: Results) -> Iterator[str]:
    file = results.file
    if (
        share := _where_done(results, "resolvent/truncation")[:, 0].max(initial=0)
    ) > MOST_TRUNCATED:
        key = "harmonic.harmonics" if "harmonic" in file else "wavelet.samples"
        yield (
            f"the outermost harmonics hold {share:.0%} of a leading mode's energy, so its gain may "
            f"not be converged. Raise {key}."
        )
    if (share := _anticipation(results)) > MOST_ANTICIPATED:
        yield (
            f"{share:.0%} of a leading state's energy comes just before its forcing: the response "
            "has come round from the end of the time, or the system is unstable. Lengthen the "
            "time, or raise resolvent.discount."
        )
    if (
        "harmonic/unresolved" in file
        and (share := file["harmonic/unresolved"][()]) > MOST_UNRESOLVED
    ):
        yield (
            f"the highest harmonic that the snapshots resolve is {share:.0%} of the strongest, so "
            "the operator may be aliased. Give more of them, over exactly one period, without "
            "repeating the first at the end."
        )
    if "growth" in file:
        status = file["growth/status"][()]
        if failed := np.sum(status == Status.FAILED):
            yield f"the growth failed at {failed} of {len(status)} times; the log says why."
        if pending := np.sum(status == Status.NOT_COMPUTED):
            yield f"the growth at {pending} of {len(status)} times is not computed yet."
    if "data" in file:
        yield from _doubts_about_data(results)


def _doubts_about_data(results: Results) -> Iterator[str]:
    data = {name: dataset[()] for name, dataset in results.file["data"].items()}
    growth, discounts = data["eigenvalue"][0].real, results.discount[np.isfinite(results.discount)]
    discount = discounts.min() if len(discounts) else 0
    if growth - discount > -1e-8 * abs(data["eigenvalue"]).max():
        yield (
            f"the data are unstable or neutral: the model's growth rate {growth:.6g} is not below "
            f"the discount {discount:g}, so its gains are no amplification that the system would "
            "show. Set resolvent.discount above it. If the system is stable, check that the base "
            "flow is subtracted, or lower data.rank."
        )
    if np.any(
        data["quadrature_error"] > MOST_CHANGED * _where_done(results, "resolvent/gain")[:, 0]
    ):
        yield (
            f"the quadrature's error of up to {data['quadrature_error']:g} is large beside some "
            "leading gains. Sample faster."
        )
    if data["prediction_error"] > MOST_MISPREDICTED:
        yield (
            f"the model misses held-out snapshots by {data['prediction_error']:.0%}: the data are "
            "too few, noisy or not linear. Check data.length and data.time_along, subtract the "
            "base flow, or give more."
        )
    if np.isnan(data["gain_change"]):
        yield (
            "too few trajectories to check the gains: the model knows only the forcings that its "
            "snapshots contain, and may miss the optimal one. Give several, from varied starts."
        )
    elif data["gain_change"] > MOST_CHANGED:
        yield (
            f"too few data: without a third of the trajectories the leading gain moves by "
            f"{data['gain_change']:.0%}. Give more, from varied starts."
        )
