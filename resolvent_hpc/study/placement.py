"""Choose how many groups the memory holds, and build the system on them."""

from dataclasses import dataclass

from mpi4py import MPI

from resolvent_hpc.config.case import Case
from resolvent_hpc.config.ranges import count_of
from resolvent_hpc.config.solver import Solver
from resolvent_hpc.errors import InputError, NumericalFailure
from resolvent_hpc.methods.block_lanczos import basis_size, block_width
from resolvent_hpc.methods.dominant import ATTEMPTS, krylov_size
from resolvent_hpc.methods.periodic_response import HISTORY
from resolvent_hpc.parallel.gmres import GmresSettings
from resolvent_hpc.parallel.groups import Groups, agreed
from resolvent_hpc.parallel.memory import Demand, memory_pools, tightest
from resolvent_hpc.parallel.mumps import MEMORY_REMEDY
from resolvent_hpc.study.report import amount, counted
from resolvent_hpc.system.pencil import LinearSolver, Pencil
from resolvent_hpc.system.problem import Problem, System

BYTES_PER_ENTRY = 100  # a group's copies of an entry: as read, in L, in A, and in MUMPS's input
HEADROOM = 0.9
ESTIMATE_MARGIN = 1.25  # MUMPS's estimate includes workspace that it seldom touches


@dataclass(frozen=True)
class Placement:
    system: System
    factor_bytes: int  # of one factorization, over its group
    demand: Demand  # on the tightest node


def place(
    case: Case, problem: Problem, world: MPI.Comm, tasks: int, shift: complex, beta: float
) -> Placement:
    """Starts from the most groups and steps down. The analysis that fits is the one used."""
    pools = memory_pools()
    matrices = [*problem.terms, *filter(None, [problem.mass])]
    entries = world.allreduce(sum(rows.local.nnz for rows in matrices))
    automatic = case.solver.groups == "auto"
    count = max(1, min(world.size, tasks, world.size if automatic else int(case.solver.groups)))
    if automatic and problem.reduced is not None:  # each group would hold the whole basis
        count = 1
    if automatic:  # the copies of the operator must fit before MUMPS can be asked
        need = 2 * BYTES_PER_ENTRY * entries * count // world.size
        count = _fitting(count, tightest(world.allgather((need, pools))))
    factorizes = case.factorizes(problem.mass is not None)
    while True:
        groups = Groups.split(world, count)
        solver = linear_solver(case.solver, case.solver.linear)
        system = System(problem, groups, case.has_sides, solver)
        system.pencil.assemble(shift, beta)
        with agreed(world):
            factor = _factor_bytes(system.pencil) if factorizes else 0
        need = factor + BYTES_PER_ENTRY * entries // groups.comm.size + _vector_bytes(case, system)
        demand = tightest(world.allgather((need, pools)))
        if not automatic or _fitting(count, demand) == count:
            break
        count = _fitting(count, demand)
        system.destroy()
        groups.comm.Free()
    _require_fit(counted(count, "group"), demand, MEMORY_REMEDY)
    return Placement(system, max(world.allgather(groups.comm.allreduce(factor))), demand)


def could_run_out(problem: Problem, world: MPI.Comm) -> bool:
    """Not if even dense factors and thousands of vectors would fit on every rank."""
    demand = tightest(world.allgather((16 * problem.size * (problem.size + 5000), memory_pools())))
    return demand.needed > demand.free


def require_base_flow_fit(problem: Problem, world: MPI.Comm, solver: LinearSolver) -> None:
    """Its Jacobians have the pattern of the operator, and all ranks share their factors."""
    pools, pencil = memory_pools(), Pencil(problem.terms[:1], problem.mass, world, solver)
    pencil.assemble(1, 0)
    with agreed(world):
        need = _factor_bytes(pencil) + BYTES_PER_ENTRY * problem.terms[0].local.nnz
    pencil.destroy()
    remedy = "Use more nodes, or solver.base_flow: gmres with more solver.gmres.subdomains."
    _require_fit("the base flow", tightest(world.allgather((need, pools))), remedy)


def _factor_bytes(pencil: Pencil) -> int:
    try:
        return pencil.factors.estimated_bytes()
    except NumericalFailure as failure:
        raise InputError(f"the operator cannot be analysed: {failure}") from None


def _require_fit(what: str, demand: Demand, remedy: str) -> None:
    if demand.needed > ESTIMATE_MARGIN * demand.free:
        raise InputError(
            f"not enough memory: {what} would need about {amount(demand.needed)} on a node where "
            f"{amount(demand.free)} is available. {remedy}"
        )


def linear_solver(given: Solver, kind: str) -> LinearSolver:
    if kind == "gmres":
        return LinearSolver(GmresSettings(**given.gmres.model_dump()))
    return LinearSolver(None, given.out_of_core, given.low_rank)


def _fitting(count: int, demand: Demand) -> int:
    """The memory on a node is proportional to the number of groups."""
    return max(1, min(count, int(count * HEADROOM * demand.free / max(demand.needed, 1))))


def _vector_bytes(case: Case, system: System) -> int:
    vectors, weight_factors = 0, 0
    if case.search is not None:
        count = min(case.search.count, system.pencil.size)
        vectors = ATTEMPTS[-1][0] * krylov_size(count) + 10 * count
    if case.growth is not None:
        vectors = max(vectors, 3 * basis_size(min(case.growth.modes, system.pencil.size)))
    if case.resolvent is not None:
        modes = min(case.resolvent.modes, system.pencil.size)  # more are refused by name
        vectors = max(vectors, 2 * basis_size(modes) + 10 * block_width(modes))
        if case.resolvent.method == "sparse" or (case.harmonic and case.harmonic.map):
            vectors += 200  # blocks of trial forcings
        if case.resolvent.method == "randomized":
            vectors = max(vectors, 10 * case.resolvent.test_vectors)
        if (
            case.is_stepped
        ):  # per frequency: forcing, source, sums, state; then the periods' history
            frequencies = count_of(case.resolvent.frequencies)
            vectors = case.resolvent.test_vectors * (6 * frequencies + 2 * HISTORY + 8)
        if not system.resolvent.input_is_weight:
            weight_factors = system.resolvent.forcing.estimated_bytes()
    return 16 * vectors * len(system.pencil.owned) + weight_factors
