"""Where to look for eigenvalues. An eigenvalue lambda resonates at omega = -Im(lambda)."""

import numpy as np

from resolvent_hpc.config.analyses import Eigen
from resolvent_hpc.config.case import Case
from resolvent_hpc.methods.coverage import gaps
from resolvent_hpc.study.points import betas, omegas

Target = tuple[float, complex]  # beta, and the point of the complex plane


def covered_range(case: Case, settings: Eigen) -> tuple[float, float] | None:
    """The frequencies that the search has to cover, unless it only visits the user's targets."""
    sweep = case.resolvent
    if sweep is None or (settings.targets is not None and not sweep.needs_spectrum):
        return None
    return float(omegas(sweep).min()), float(omegas(sweep).max())


def first_targets(case: Case, settings: Eigen) -> list[Target]:
    centres = list(settings.targets or ())
    if not case.searches_by_stepping and (span := covered_range(case, settings)):
        centres += [
            complex(0, 0 - omega) for omega in np.linspace(*span, min(3, settings.max_targets))
        ]
        if case.resolvent and case.resolvent.discount == "auto":
            # Large discs to the right reach fast-growing modes that those on the axis do not.
            reach = max(span[1] - span[0], *map(abs, span)) / 3 or 1.0
            centres += [complex(reach, 0 - omega) for omega in np.linspace(*span, 5)[1::2]]
    return list(dict.fromkeys((float(beta), c) for beta in betas(case) for c in centres or [0j]))


def further_targets(case: Case, settings: Eigen, radii: dict[Target, float]) -> list[Target]:
    """One in the middle of each stretch of the axis that the searched discs leave open."""
    span, found = covered_range(case, settings), []
    if span is None:
        return []
    for beta in dict.fromkeys(beta for beta, _ in radii):
        discs = {centre: radius for (own, centre), radius in radii.items() if own == beta}
        if not all(discs.values()):  # after a failure, more searches would likely fail too
            continue
        stretches = gaps(*span, np.array(list(discs)), np.array(list(discs.values())))
        stretches.sort(key=lambda ends: ends[0] - ends[1])
        room = max(0, settings.max_targets - len(discs))
        # Rounded, so that a resumed run names the same targets and finds their checkpoints.
        middles = (
            round((a + b) / 2, 2 - int(np.floor(np.log10(b - a)))) for a, b in stretches[:room]
        )
        found += [(beta, complex(0, 0 - float(omega))) for omega in middles]
    return [target for target in found if target not in radii]
