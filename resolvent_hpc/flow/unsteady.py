"""A time average of an unsteady run, by second-order backward differences (BDF2)."""

import numpy as np

from resolvent_hpc.errors import NotConverged
from resolvent_hpc.flow.dynamics import Checkpoint, Monitor, ShiftedSolver
from resolvent_hpc.flow.navier_stokes import NavierStokes

INNER_TOLERANCE = 3e-2  # of the predictor's error, which is already of the order of the scheme's
ITERATIONS, STALE_AFTER, REFRESHES = 12, 8, 8


def time_average(
    flow: NavierStokes,
    start: Checkpoint,
    dt: float,
    transient: float,
    duration: float,
    monitor: Monitor,
) -> Checkpoint:
    """The mean is weighted by sin^2, so that it needs no whole number of periods."""
    at = {"step": 0, "past": np.array([start["state"]]), "sum": 0 * start["state"], "weight": 0.0}
    at = at | {"forces": np.zeros((0, 3))} | start
    skipped, averaged = round(transient / dt), max(2, round(duration / dt))
    with ShiftedSolver(flow, INNER_TOLERANCE) as solver:
        stale = True
        while at["step"] < skipped + averaged:
            past = at["past"]  # the newest first
            rate, memory = (1, past[0]) if len(past) == 1 else (1.5, 2 * past[0] - past[1] / 2)
            guess = past[0] if at["step"] < 5 else 3 * (past[0] - past[1]) + past[2]
            state, iterations = _implicit_step(
                flow, solver, guess, past[0], rate / dt, memory / dt, stale
            )
            stale = iterations > STALE_AFTER or len(past) == 1
            at |= {"step": at["step"] + 1, "state": state, "past": np.vstack([state, past[:2]])}
            at["forces"] = np.vstack([at["forces"], flow.forces(state)])
            if at["step"] > skipped:
                weight = np.sin(np.pi * (at["step"] - skipped) / averaged) ** 2
                at |= {"sum": at["sum"] + weight * state, "weight": at["weight"] + weight}
            monitor(f"time {at['step'] * dt:.4g} of {(skipped + averaged) * dt:.4g}", at)
    return at | {"state": at["sum"] / at["weight"], "averaged": averaged}


def _implicit_step(
    flow: NavierStokes,
    solver: ShiftedSolver,
    guess: np.ndarray,
    last: np.ndarray,
    shift: float,
    memory: np.ndarray,
    stale: bool,
) -> tuple[np.ndarray, int]:
    """Solve shift q - memory = R(q) by Anderson's iteration, with old factors while they serve."""
    state, goal = last if flow.fault(guess) else guess, None
    for _ in range(REFRESHES):
        if stale:
            solver.update(flow.jacobian(state), shift)
        stale, images, updates = True, list[np.ndarray](), list[np.ndarray]()
        for iteration in range(1, ITERATIONS + 1):
            update = solver(flow.residual(state) + memory - shift * state)
            size = flow.norm(update)
            goal = goal or INNER_TOLERANCE * size + 1e-13 * flow.norm(state)
            image = trial = state + update
            if updates:
                weights = flow.best_combination([update - old for old in updates], update)
                trial = image - weights @ (image - np.array(images))
            if flow.fault(trial):
                break
            state = trial
            if size <= goal:
                return state, iteration
            images.append(image)
            updates.append(update)
    raise NotConverged(
        f"a time step does not converge{f': {fault}' if (fault := flow.fault(trial)) else ''}. "
        "Use a smaller time_step."
    )


def dominant_frequency(signal: np.ndarray, dt: float) -> float:
    """The angular frequency of the highest peak of the spectrum; NaN for a steady signal."""
    if len(signal) < 8 or np.ptp(signal) < 1e-6:
        return np.nan
    window = np.hanning(len(signal))
    spectrum = abs(
        np.fft.rfft((signal - np.average(signal, weights=window)) * window, 64 * len(signal))
    )
    return 2 * np.pi * np.argmax(spectrum) / (64 * len(signal) * dt)
