"""Steady states by selective frequency damping (Akervik et al.), tuned as it goes.

    M dq/dt = R(q) - gain M (q - filtered),    d filtered / dt = (q - filtered) / width

Steps are linearly implicit, with a Jacobian that is refreshed once a stage.
"""

import numpy as np

from resolvent_hpc.errors import NotConverged
from resolvent_hpc.flow.dynamics import Checkpoint, Dynamics, Monitor, ShiftedSolver

STAGE_STEPS = 30
FIT_STEPS = 12


def damp(
    dynamics: Dynamics,
    start: Checkpoint,
    time_step: float,
    tolerance: float,
    most_steps: int,
    monitor: Monitor,
    gain: float | None = None,
    width: float | None = None,
) -> Checkpoint:
    at = {"step": 0, "filtered": start["state"], "history": np.zeros(0), "time_step": time_step}
    at = at | {"gain": gain or 0.5, "width": width or 2.0} | start
    residual = dynamics.residual(at["state"])
    at.setdefault("reference", dynamics.norm(residual) or 1.0)
    with ShiftedSolver(dynamics) as solver:
        while at["step"] < most_steps:
            dt = at["time_step"]
            memory = 1 / (1 + dt / at["width"])  # eliminating the filter scales the gain by this
            solver.update(dynamics.jacobian(at["state"]), 1 / dt + at["gain"] * memory)
            steps, lowest = list[np.ndarray](), dynamics.norm(residual)
            # Stages start short, while the state still moves far from the Jacobian's.
            while len(steps) < min(STAGE_STEPS, 1 + at["step"]):
                lag = dynamics.apply_mass(at["state"] - at["filtered"])
                step = solver(residual - at["gain"] * memory * lag)
                trial = at["state"] + step
                new = (
                    None
                    if dynamics.fault(trial)
                    else dynamics.residual(trial := dynamics.gauged(trial))
                )
                if new is None or not dynamics.norm(new) < 3 * lowest + 1e-300:
                    at["time_step"] = dt if steps else dt / 3
                    break
                steps.append(step)
                residual, lowest = new, min(lowest, dynamics.norm(new))
                at |= {"state": trial, "filtered": memory * at["filtered"] + (1 - memory) * trial}
                at["history"] = np.append(at["history"], dynamics.norm(residual) / at["reference"])
                if at["history"][-1] <= tolerance:
                    return at
            else:
                at["time_step"] = min(time_step, 2 * dt)
            at["step"] += max(1, len(steps))
            if len(steps) == STAGE_STEPS and (value := _flow_eigenvalue(dynamics, steps, dt, at)):
                # These damp that eigenvalue fastest (Cunha, Passaggia and Lazareff).
                at["gain"] = gain or (abs(value) + value.real) / 2
                at["width"] = width or 2 / (abs(value) - value.real)
            tuning = f"gain {at['gain']:.3g}, width {at['width']:.3g}"
            relative = dynamics.norm(residual) / at["reference"]
            monitor(f"step {at['step']}: residual {relative:.2e}, {tuning}", at)
    raise NotConverged(
        f"damping is at a residual of {dynamics.norm(residual) / at['reference']:.1e} after "
        f"{at['step']} steps. Raise max_steps, or use newton, which also finds states with a "
        "non-oscillating instability."
    )


def _flow_eigenvalue(
    dynamics: Dynamics, steps: list[np.ndarray], dt: float, at: Checkpoint
) -> complex | None:
    """The undamped flow's most unstable oscillation, from a linear fit to the last steps (DMD)."""
    data = np.array([dynamics.scaled(step) for step in steps[-FIT_STEPS:]]).T
    small = np.linalg.qr(np.vstack(dynamics.comm.allgather(np.linalg.qr(data, mode="r"))), mode="r")
    left, sizes, right = np.linalg.svd(small[:, :-1], full_matrices=False)
    rank = int(np.sum(sizes > 1e-3 * sizes[0]))
    fit = left[:, :rank].conj().T @ small[:, 1:] @ right[:rank].conj().T / sizes[:rank]
    multipliers = np.linalg.eigvals(fit).astype(complex)
    damped = (1 - 1 / multipliers[abs(multipliers) > 0.1]) / dt
    values = damped + at["gain"] * (1 - 1 / (1 + damped * at["width"]))
    values = values[(values.real > 0) & (abs(values.imag) > values.real / 3)]
    return dynamics.comm.bcast(complex(values[np.argmax(values.real)]) if len(values) else None)
