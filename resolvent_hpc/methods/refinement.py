"""Where an adaptive sweep computes next. It keeps no state, so it resumes from any points."""

import numpy as np

from resolvent_hpc.formats.hermite import Curve

NARROWEST = 1e-9  # of the range


def seeds(start: np.ndarray, eigenvalues: np.ndarray, discount: float) -> np.ndarray:
    """The starting frequencies, and those of resonances too narrow for them to show."""
    chosen, span = list(start), np.ptp(start)
    half_widths = abs(discount - eigenvalues.real)
    for index in np.argsort(half_widths):
        omega, half_width = -eigenvalues[index].imag, half_widths[index]
        if half_width < 1e-6 * span:  # too close to a pole to solve on it: go beside it
            omega, half_width = omega + 1e-5 * span, 1e-5 * span
        narrow = half_width < span / (len(start) - 1)
        if (
            narrow
            and start.min() < omega < start.max()
            and min(abs(chosen - omega)) > half_width / 2
        ):
            chosen.append(omega)
    return np.sort(chosen)


def midpoints(curve: Curve, tolerance: float) -> np.ndarray:
    """Of the intervals whose error exceeds the tolerance, the worst first."""
    errors, widths = curve.errors(), np.diff(curve.omega)
    rough = np.flatnonzero((errors > tolerance) & (widths > NARROWEST * np.ptp(curve.omega)))
    rough = rough[np.argsort(-errors[rough], kind="stable")]
    return curve.omega[rough] + widths[rough] / 2
