"""Which stretches of the imaginary axis the discs of an eigenvalue search have covered."""

import numpy as np

OVERLAP = 0.9  # discs count by this part of their radius, so that they cover a band, not a line


def gaps(
    low: float, high: float, targets: np.ndarray, radii: np.ndarray
) -> list[tuple[float, float]]:
    """The intervals of omega in [low, high] that lie in no disc."""
    reach = np.sqrt(np.maximum((OVERLAP * radii) ** 2 - targets.real**2, 0))
    found, covered = [], low
    for first, last in sorted(zip(-targets.imag - reach, -targets.imag + reach, strict=True)):
        if covered < min(first, high):
            found.append((covered, min(first, high)))
        covered = max(covered, last)
    return found + [(covered, high)] * bool(covered < high)
