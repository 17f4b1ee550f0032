"""Steady states by Newton-Krylov, reached through pseudo-time and, if need be, Reynolds number."""

from collections.abc import Callable

import numpy as np

from resolvent_hpc.errors import NotConverged, SingularMatrix
from resolvent_hpc.flow.dynamics import Checkpoint, Dynamics, Monitor, ShiftedSolver

LONGEST_STEP = 1e8  # finite, since a closed domain's steady equations are singular
KRYLOV_STEPS, KRYLOV_TOLERANCE = 8, 1e-3
STAGE_STEPS, STAGE_TOLERANCE = 40, 1e-4
THICKEST = 300


def newton(
    dynamics: Dynamics,
    start: Checkpoint,
    time_step: float,
    tolerance: float,
    most_steps: int,
    monitor: Monitor,
) -> Checkpoint:
    """Each step is one of backward Euler, whose length grows as the residual falls.

    If that stalls, the viscosity is raised until it does not, and then lowered in stages.
    """
    at = {
        "step": 0,
        "stage_step": 0,
        "time_step": time_step,
        "thickness": 1.0,
        "anchor_thickness": np.inf,
    }
    at = at | {"anchor": start["state"], "history": np.zeros(0)} | start
    at.setdefault("reference", dynamics.norm(dynamics.residual(at["state"])) or 1.0)
    with ShiftedSolver(dynamics) as solver:
        while at["step"] < most_steps:
            dynamics.thicken(at["thickness"])
            relative, settled = _advance(dynamics, solver, at)
            at["step"] += 1
            at["stage_step"] += 1
            at["history"] = np.append(at["history"], relative)
            easing = f" at 1/{at['thickness']:.3g} of the Reynolds number" * (at["thickness"] > 1)
            if at["thickness"] == 1 and (relative <= tolerance or settled):
                return at
            if at["thickness"] > 1 and relative <= STAGE_TOLERANCE:
                at |= {"anchor": at["state"], "anchor_thickness": at["thickness"], "stage_step": 0}
                at |= {"thickness": max(1.0, at["thickness"] / 2), "time_step": 100 * time_step}
            elif at["stage_step"] >= STAGE_STEPS and dynamics.has_reynolds_number:
                retreat = min(
                    6 * at["thickness"], np.sqrt(at["thickness"] * at["anchor_thickness"])
                )
                if retreat > THICKEST:
                    break
                at |= {
                    "state": at["anchor"],
                    "thickness": retreat,
                    "stage_step": 0,
                    "time_step": time_step,
                }
            monitor(f"step {at['step']}: residual {relative:.2e}{easing}", at)
    dynamics.thicken(1)
    raise NotConverged(
        f"Newton's method is at a residual of {at['history'][-1]:.1e} after {at['step']} steps. "
        "Raise max_steps, refine the mesh, or use time-average if no steady state exists."
    )


def _advance(dynamics: Dynamics, solver: ShiftedSolver, at: Checkpoint) -> tuple[float, bool]:
    """Take or reject one step. Returns the relative residual, and whether only rounding is left."""
    state, shift = at["state"], 1 / at["time_step"]
    residual = dynamics.residual(state)
    before, jacobian = dynamics.norm(residual), dynamics.jacobian(state)
    if before == 0:
        return 0, True
    step = None
    if solver.is_ready and len(at["history"]) > 1 and at["history"][-1] < 0.05 * at["history"][-2]:
        with dynamics.shifted(jacobian, shift) as matrix:
            step = _krylov(dynamics, matrix, solver, residual)
    try:
        if step is None:
            solver.update(jacobian, shift)
            step = solver(residual)
    except (SingularMatrix, NotConverged):  # a shorter step is better conditioned
        step = np.full_like(state, np.nan)
    for fraction in (1, 0.4):
        trial = state + fraction * step
        if dynamics.fault(trial) is None:
            trial = dynamics.gauged(trial)
            after = dynamics.norm(dynamics.residual(trial))
            if after < 2 * before:
                growth = 2 * np.clip(before / max(after, 1e-300), 0.4, 20) if fraction == 1 else 0.5
                settled = shift < 1e-4 and dynamics.norm(step) <= 1e-13 * dynamics.norm(state)
                at |= {"state": trial, "time_step": min(growth / shift, LONGEST_STEP)}
                return after / at["reference"], settled
    at["time_step"] = min(at["time_step"], 1e3) / 5
    return before / at["reference"], False


def _krylov(
    dynamics: Dynamics, matrix: Callable, old_factors: Callable, target: np.ndarray
) -> np.ndarray | None:
    """Minimal residuals (GCR), preconditioned by an earlier step's LU. None if it is too stale."""
    directions, images, left = [], [], target
    for _ in range(KRYLOV_STEPS):
        directions.append(old_factors(left))
        images.append(matrix(directions[-1]))
        weights = dynamics.best_combination(images, target)
        left = target - weights @ np.array(images)
        if dynamics.norm(left) <= KRYLOV_TOLERANCE * dynamics.norm(target):
            return weights @ np.array(directions)
    return None
