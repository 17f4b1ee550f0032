"""The common period of a list of frequencies."""

import math
from fractions import Fraction

import numpy as np

from resolvent_hpc.errors import InputError

MOST_HARMONICS = 1000


def harmonics(omegas: np.ndarray) -> tuple[float, float, np.ndarray]:
    """omega = centre + spacing n, for whole n on both sides of 0. One frequency has spacing 0."""
    low, span = omegas.min(), np.ptp(omegas)
    if span == 0:
        return float(low), 0.0, np.zeros(len(omegas), int)
    most, divisions = max(MOST_HARMONICS, len(omegas)), 1
    for omega, place in zip(omegas, (omegas - low) / span, strict=True):
        fraction = Fraction(place).limit_denominator(most)
        divisions = math.lcm(divisions, fraction.denominator)
        if abs(fraction - place) > 1e-10 or divisions > most:
            raise InputError(
                "resolvent.omega: time-stepping gets all frequencies from one periodic signal, so "
                f"they must lie on an evenly spaced grid, of at most {most} steps. {omega:.10g} "
                "does not fit with the others. Give a range {from, to, count}, or run it alone."
            )
    middle, spacing = divisions // 2, span / divisions
    return (
        float(low + middle * spacing),
        float(spacing),
        np.rint((omegas - low) / spacing).astype(int) - middle,
    )
