"""What a reader must know before trusting the numbers in a results file."""

from collections.abc import Iterator

import numpy as np
import yaml

from resolvent_hpc.formats.layout import Status
from resolvent_hpc.formats.results import Results


def failures(results: Results) -> int:
    """Failed points and failed eigenvalue searches."""
    searches = results.file["eigen/target_status"][()] if "eigen" in results.file else []
    return int(np.sum(np.append(results.status, searches) == Status.FAILED))


def caveats(results: Results) -> Iterator[str]:
    yield from _unstable(results)
    if failed := int(np.sum(results.status == Status.FAILED)):
        yield f"{failed} of {len(results.status)} points failed; the log says why."
    if "eigen" in results.file:
        group = results.file["eigen"]
        for target in group["target"][()][group["target_status"][()] == Status.FAILED]:
            yield f"the search around {target:.6g} failed, so eigenvalues near it are missing."
        if doubtful := int(np.count_nonzero(group["target_unconfirmed"][()])):
            yield (
                f"eigenvalues near {doubtful} of {len(group['target'])} targets are left out: they "
                "are so ill-conditioned that the direct and adjoint problems disagree on them. "
                "Put a target close to any that matter."
            )
    elif "eigen" in yaml.safe_load(results.file.attrs["case"]):
        yield "the eigenvalues are not computed yet; run the case again to finish."
    if pending := int(np.sum(results.status == Status.NOT_COMPUTED)):
        yield f"{pending} of {len(results.status)} points are not computed yet."


def _unstable(results: Results) -> Iterator[str]:
    values = results.eigenvalues
    if not len(values) or not len(results.discount):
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
