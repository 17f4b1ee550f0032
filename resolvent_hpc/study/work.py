"""The arithmetic that a sweep will take, and whether time-stepping would take less than LU."""

import math
from collections.abc import Iterator

import numpy as np

from resolvent_hpc.config.analyses import Resolvent as Settings
from resolvent_hpc.config.case import Case
from resolvent_hpc.config.ranges import Adaptive, expand
from resolvent_hpc.errors import InputError
from resolvent_hpc.methods.periodic_response import PeriodicResponse, Stepping
from resolvent_hpc.parallel.mumps import Factorization
from resolvent_hpc.study.points import omegas
from resolvent_hpc.system.pencil import Pencil

# Where benchmarks/stepping.py finds the two level: the wake's size, and the operations of LU that
# take as long as one explicit step of one vector, for each non-zero.
LEVEL_UNKNOWNS, LEVEL_OPERATIONS = 12_000, 42


def describe_work(
    case: Case, pencil: Pencil, entries: int, advise: bool
) -> Iterator[tuple[str, str]]:
    """With `advise`, it may take a few dozen products with the operator."""
    operations, sweep = 0.0, case.resolvent
    if case.factorizes(pencil.mass is not None) and isinstance(pencil.factors, Factorization):
        operations = pencil.factors.estimated_operations()
        yield "work", f"{operations:.3g} operations a factorization"
    if not advise or sweep is None or sweep.is_implicit(pencil.mass is not None):
        return
    if case.is_stepped:
        if sweep.time_stepping.variant != "power":
            response = _explicit_steps(sweep, pencil)
            yield "work", f"{response.steps:,} explicit steps a period of {response.period:.4g}"
    elif (
        operations
        and not (isinstance(sweep.frequencies, Adaptive) or case.harmonic or case.wavelet)
        and sweep.method != "sparse"
        and (advantage := _stepping_advantage(sweep, pencil, operations / max(entries, 1))) > 1
    ):
        yield (
            "advice",
            f"resolvent.method: time-stepping should be {advantage:.2g} times as fast, with "
            f"approximate modes (on a 3D wake it overtakes LU at {LEVEL_UNKNOWNS:,} unknowns)",
        )


def _least_discount(sweep: Settings) -> float:
    return 0.0 if sweep.discount == "auto" else float(expand(sweep.discount).min())


def _explicit_steps(sweep: Settings, pencil: Pencil) -> PeriodicResponse:
    given, beta = sweep.time_stepping, float(abs(expand(sweep.beta)).max())
    stepping = Stepping(False, given.time_step, given.tolerance, given.max_periods)
    return PeriodicResponse(pencil, omegas(sweep), beta, _least_discount(sweep), stepping)


def _stepping_advantage(sweep: Settings, pencil: Pencil, operations_an_entry: float) -> float:
    try:
        response = _explicit_steps(sweep, pencil)
    except InputError:  # the frequencies have no common period
        return 0
    decay = max(_least_discount(sweep) * response.period, 1)  # at least e-fold in a period
    periods = 1 + math.ceil(-math.log(sweep.time_stepping.tolerance) / decay)
    steps = (2 * sweep.randomized.power_iterations + 4) * periods * response.steps
    frequencies = len(np.unique(omegas(sweep)))
    return frequencies * operations_an_entry / (LEVEL_OPERATIONS * steps * sweep.test_vectors)
