"""What a reader must know before trusting the numbers in a results file."""

from collections.abc import Iterator

import h5py
import numpy as np

from resolvent_hpc.formats.layout import Status
from resolvent_hpc.formats.results import Results
from resolvent_hpc.formats.shards import shard_of
from resolvent_hpc.methods.coverage import gaps
from resolvent_hpc.view.extension_verdict import extension_caveats, extension_findings

ROUGH = 0.02


def failures(results: Results) -> int:
    """Failed points, eigenvalue searches and times."""
    names = "resolvent/status", "eigen/target_status", "growth/status"
    stored = (results.file[name][()] for name in names if name in results.file)
    return sum(int(np.sum(status == Status.FAILED)) for status in stored)


def findings(results: Results) -> Iterator[str]:
    """What the run found or decided besides its tables."""
    yield from extension_findings(results)
    if "flow" in results.file:
        flow = results.file["flow"]
        names = [name for name in ("drag", "lift", "shedding_omega") if name in flow]
        figures = "".join(f", {name.replace('_', ' ')} {flow[name][()]:.6g}" for name in names)
        yield f"Base flow: residual {flow['residual'][()]:.2g}{figures}."
    if results.case.get("resolvent", {}).get("discount") == "auto" and results.lines():
        group = results.file["eigen"]
        low, high = group.attrs["omega_range"]
        reach = np.max(group["target"][()].real + group["target_radius"][()])
        yield (
            f"The discount {results.lines()[0][1]:g} was chosen above the largest growth rate "
            f"found, {results.eigenvalues.real.max():.6g}. The search covered omega {low:g} to "
            f"{high:g} with {len(group['target'])} targets, up to growth rates of {reach:.3g}."
        )


def rough_curves(results: Results) -> Iterator[str]:
    """For whoever reads peaks or interpolated gains off a sweep that was not adaptive."""
    error = _curve_error(results)
    if results.adaptive_tolerance is None and len(set(results.omega)) > 1 and error > ROUGH:
        size = f"{100 * error:.0f}%" if error < 0.5 else "50% or more"
        yield (
            f"between the computed frequencies the curve may be off by {size}. Add frequencies, "
            "or use omega: {from, to, adaptive: 1e-3}."
        )


def _curve_error(results: Results) -> float:
    curves = [results.curve(*line) for line in results.lines()]
    return max(
        (c.errors().max() if c and len(c.omega) > 2 else np.inf for c in curves), default=np.inf
    )


def caveats(results: Results) -> Iterator[str]:
    shard = shard_of(results)
    status = results.status[shard.number :: shard.of]
    yield from _unstable(results)
    yield from extension_caveats(results)
    if "eigen" in results.file:
        yield from _search_faults(results.file["eigen"])
    elif "eigen" in results.case and shard.number == 0:
        yield "the eigenvalues are not computed yet; run the case again to finish."
    if failed := int(np.sum(status == Status.FAILED)):
        yield f"{failed} of {np.count_nonzero(status)} points failed; the log says why."
    if (tolerance := results.adaptive_tolerance) is not None:
        if (error := _curve_error(results)) > tolerance:
            yield (
                f"the adaptive sweep has not reached its tolerance {tolerance:g} (estimated error "
                f"{error:.1g}). Resume it, or raise max_points."
            )
    elif pending := int(np.sum(status == Status.NOT_COMPUTED)):
        yield f"{pending} of {len(status)} points are not computed yet."


def _search_faults(group: h5py.Group) -> Iterator[str]:
    targets, betas, radii = (group[name][()] for name in ("target", "target_beta", "target_radius"))
    for target in targets[group["target_status"][()] == Status.FAILED]:
        yield f"the search around {target:.6g} failed, so eigenvalues near it are missing."
    if doubtful := int(np.count_nonzero(group["target_unconfirmed"][()])):
        yield (
            f"eigenvalues near {doubtful} of {len(targets)} targets are left out: they are so "
            "ill-conditioned that the direct and adjoint problems disagree on them. Put a target "
            "close to any that matter."
        )
    if "omega_range" in group.attrs:
        low, high = group.attrs["omega_range"]
        stretches = [gaps(low, high, targets[betas == b], radii[betas == b]) for b in set(betas)]
        if missed := max(sum(last - first for first, last in found) for found in stretches):
            yield (
                f"the eigenvalue search left {100 * missed / (high - low):.2g}% of omega {low:g} "
                f"to {high:g} uncovered, so a mode or a narrow peak may be missing. Raise "
                "eigen.count or eigen.max_targets."
            )


def _unstable(results: Results) -> Iterator[str]:
    values = results.eigenvalues
    if not len(values) or np.isnan(results.discount).all():
        return
    betas, discount = results.file["eigen/beta"][()], np.nanmin(results.discount)
    worst = np.argmax(values.real)
    if values[worst].real - discount > 1e-10 * abs(values).max():
        where = f"omega {0 - values[worst].imag:.6g}" + (f", beta {betas[worst]:g}" * any(betas))
        yield (
            f"the growth rate {values[worst].real:.6g} (at {where}) exceeds the discount "
            f"{discount:g}. That mode is unstable and outgrows any forced response, so these "
            "gains are norms of the resolvent but not an amplification that the flow would show. "
            "Set resolvent.discount above the growth rate."
        )
