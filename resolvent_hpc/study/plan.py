"""What a run is about to do, and the checks that need the assembled system."""

from collections.abc import Iterator

import numpy as np

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.ranges import Adaptive, count_of
from resolvent_hpc.errors import InputError
from resolvent_hpc.methods.periods import harmonics
from resolvent_hpc.parallel.blocks import column_norms, largest
from resolvent_hpc.study.placement import Placement
from resolvent_hpc.study.points import betas, omegas
from resolvent_hpc.study.report import amount, counted
from resolvent_hpc.study.sweep import method_name
from resolvent_hpc.study.targets import covered_range, first_targets
from resolvent_hpc.study.work import describe_work
from resolvent_hpc.system.problem import Problem, System


def validate(case: Case, system: System) -> None:
    eigen, size = case.eigen, system.pencil.size
    if eigen and "count" in eigen.model_fields_set and eigen.count > size:
        raise InputError(
            f"eigen.count: {eigen.count} is more than the operator's {counted(size, 'unknown')}. "
            "Ask for fewer."
        )
    for key, section in (("resolvent", case.resolvent), ("growth", case.growth)):
        for side in ("forcing", "response") if section else ():
            dimension = getattr(system.resolvent, side).dimension
            if section and section.modes > dimension:
                raise InputError(
                    f"{key}.modes: {section.modes} is more than the {side}'s "
                    f"{counted(dimension, 'unknown')} with a non-zero weight. Ask for fewer modes, "
                    "or check the weights and the window."
                )
    if case.resolvent is None:
        return
    if case.resolvent.method == "time-stepping" and case.resolvent.time_stepping.variant != "power":
        harmonics(omegas(case.resolvent))
    space = system.resolvent.forcing
    for key, name in (
        ("forcing.given", "given"),
        ("resolvent.randomized.weighting", "sketch_weights"),
    ):
        if name in system.vectors and not np.all(
            space.norms(space.coordinates(system.vectors[name] + 0j))
        ):
            raise InputError(f"{key} is zero wherever the forcing acts. Check it and the window.")


def cautions(case: Case, system: System) -> Iterator[str]:
    growth, mass = case.growth, system.pencil.mass
    if growth and not growth.time_step and growth.is_implicit(mass is not None):
        yield (
            "growth: implicit steps damp, and so miss, waves faster than the table's "
            "resolved_omega. If such may grow, set growth.time_step to a tenth of their period."
        )
    if mass is not None:
        diagonal = mass.mat.getDiagonal()
        sizes = abs(diagonal.array_r)
        diagonal.destroy()
        smallest = -largest(-np.min(sizes[sizes > 0], initial=np.inf), mass.comm)
        if largest(sizes.max(initial=0), mass.comm) > 1e20 * smallest:
            yield (
                "operator.mass has huge diagonal entries, like penalized boundary rows. They give "
                "false eigenvalues and gains: keep the penalty in L, and zero those rows of M."
            )
    if "given" in system.vectors and hasattr(system, "resolvent"):
        space, given = system.resolvent.forcing, system.vectors["given"] + 0j
        lost = column_norms(given - space.vectors(space.coordinates(given)), space.comm)
        if np.any(lost > 1e-12 * column_norms(given, space.comm)):
            yield "forcing.given is applied only inside the window and where it has a weight."


def describe(
    case: Case, problem: Problem, placement: Placement, advise: bool
) -> Iterator[tuple[str, str]]:
    system, demand = placement.system, placement.demand
    world = system.groups.world
    entries = world.allreduce(problem.terms[0].local.nnz)
    kind = "matrix-free" if problem.action else f"{entries:,} non-zeros"
    if problem.reduced is not None:
        kind = f"rank {problem.reduced.small.rank}, fitted to the data"
    if case.harmonic or case.wavelet:
        kind += f", in {counted(problem.layers, 'harmonic')}"
    yield "operator", f"{counted(problem.size, 'unknown')}, {kind}"
    if case.growth is not None:
        yield "growth", counted(count_of(case.growth.time) * len(betas(case)), "point")
    if (search := case.search) is not None and case.searches_by_stepping:
        yield "eigen", f"the {search.count} least stable, by time-stepping"
    elif search is not None:
        span = covered_range(case, search)
        where = counted(len(first_targets(case, search)), "target")
        covering = f" and as many more as cover omega {span[0]:g} to {span[1]:g}" if span else ""
        yield "eigen", f"{search.count} nearest each of {where}{covering}"
    for side in ("forcing", "response") if case.has_sides else ():
        space = getattr(system.resolvent, side)
        yield side, f"{space.dimension:,} of {counted(space.unknowns, 'unknown')}; W: {space.name}"
    if (settings := case.resolvent) is not None:
        count = (
            count_of(settings.frequencies) * count_of(settings.beta) * count_of(settings.discount)
        )
        points = "adaptive, up to " * isinstance(settings.frequencies, Adaptive) + counted(
            count, "point"
        )
        accuracy = f"tolerance {settings.tolerance:g}"
        if settings.is_sketched:
            accuracy = counted(settings.test_vectors, "test vector")
        yield (
            "resolvent",
            f"{points}, {counted(settings.modes, 'mode')}, {method_name(settings)}, {accuracy}",
        )
    yield from describe_work(case, system.pencil, entries, advise)
    yield "ranks", f"{world.size} in {counted(system.groups.count, 'group')}"
    factorization = f"{amount(placement.factor_bytes)} a factorization"
    if not case.factorizes(problem.mass is not None):
        factorization = "no factorization"
    yield (
        "memory",
        f"{factorization}; {amount(demand.needed)} a node, of {amount(demand.free)} free",
    )
