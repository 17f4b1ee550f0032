"""Gain curves through the computed gains and their slopes, with an estimate of their error.

Each interval is a cubic in log(gain), which suits non-normal growth, or in gain^-2, which is a
parabola at a resonance: whichever its neighbours predict better. Needs only NumPy and SciPy.
"""

from typing import NamedTuple

import numpy as np

INSIDE = np.linspace(0, 1, 9)[1:-1, None, None]  # places in an interval where errors are judged
SAFETY = 2


class Peak(NamedTuple):
    omega: float
    gain: float


def _cubic(
    t: np.ndarray, y0: np.ndarray, y1: np.ndarray, d0: np.ndarray, d1: np.ndarray
) -> np.ndarray:
    """On 0 <= t <= 1, with the slopes d0 and d1 taken with respect to t."""
    rise = y1 - y0
    return y0 + t * (rise + (1 - t) * ((1 - t) * (d0 - rise) - t * (d1 - rise)))


class Curve:
    """`gain` and `slope` have a row for each frequency and a column for each mode."""

    def __init__(self, omega: np.ndarray, gain: np.ndarray, slope: np.ndarray) -> None:
        self.omega, chosen = np.unique(omega, return_index=True)
        self.gain, growth = gain[chosen], slope[chosen] / gain[chosen]
        self._width = np.diff(self.omega)[:, None]
        self._log = np.log(self.gain), growth
        self._inverse_square = self.gain**-2.0, -2 * growth * self.gain**-2.0
        log_error = self._misfit(*self._log).max(axis=0)
        values = _cubic(INSIDE, *self._ends(*self._inverse_square))
        with np.errstate(divide="ignore", invalid="ignore"):
            relative = self._misfit(*self._inverse_square) / (2 * np.maximum(values, 0))
        resonant_error = np.nan_to_num(relative, nan=np.inf, posinf=np.inf).max(axis=0)
        self._resonant = resonant_error < np.minimum(log_error, 0.1)
        self._error = np.where(self._resonant, resonant_error, log_error)

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        """The gains at frequencies within the range, in descending order."""
        if len(self.omega) == 1:
            return np.repeat(self.gain, len(omega), axis=0)
        interval = np.clip(np.searchsorted(self.omega, omega) - 1, 0, len(self._width) - 1)
        t = (omega - self.omega[interval])[:, None] / self._width[interval]
        ends, crossed = self._branches()
        smooth = np.exp(_cubic(t, *(end[interval] for end in ends)))
        squares = _cubic(t, *(end[interval] for end in self._ends(*self._inverse_square)))
        resonant = (self._resonant & ~crossed)[interval] & (squares > 0)
        gains = np.where(resonant, np.where(resonant, squares, 1) ** -0.5, smooth)
        return -np.sort(-gains, axis=1)

    def errors(self) -> np.ndarray:
        """The estimated relative error of the leading gain on each interval."""
        logs = _cubic(INSIDE, *self._ends(*self._log))
        # A lower mode counts by as much as it may rise above the leading one.
        overtaking = logs[..., 1:] + np.minimum(self._error[:, 1:], 0.1) - logs[..., :1]
        may_cross = np.minimum(overtaking.max(axis=0), self._error[:, 1:])
        return np.maximum(self._error[:, 0], may_cross.max(axis=1, initial=0))

    def peaks(self) -> list[Peak]:
        """The local maxima of the leading gain inside the range, by frequency."""
        growth = self._log[1][:, 0] * np.ptp(self.omega)
        sloping = np.flatnonzero(abs(growth) > 1e-7)
        tops = np.flatnonzero((growth[sloping[:-1]] > 0) & (growth[sloping[1:]] < 0))
        found = []
        for low, high in zip(self.omega[sloping[tops]], self.omega[sloping[tops + 1]], strict=True):
            for _ in range(5):
                trial = np.linspace(low, high, 65)
                gains = self(trial)[:, 0]
                best = int(np.argmax(gains))
                low, high = trial[max(best - 1, 0)], trial[min(best + 1, 64)]
            omega = trial[best] * (abs(trial[best]) > high - low)  # zero, to within the search
            found.append(Peak(float(omega), float(gains[best])))
        return found

    def _ends(self, value: np.ndarray, slope: np.ndarray) -> list[np.ndarray]:
        return [value[:-1], value[1:], slope[:-1] * self._width, slope[1:] * self._width]

    def _misfit(self, value: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """How far the cubics may be off at INSIDE, from what they make of their neighbours."""
        ends, width = self._ends(value, slope), self._width
        y0, y1, d0, d1 = ends
        if len(width) < 2:
            return np.full((len(INSIDE), *y0.shape), np.inf)
        misfit = np.zeros((len(INSIDE), *y0.shape))
        square, cube = 3 * (y1 - y0) - 2 * d0 - d1, d0 + d1 - 2 * (y1 - y0)
        for own, node in ((slice(1, None), slice(None, -2)), (slice(None, -1), slice(2, None))):
            # The quintic through a third node exceeds the cubic by w(t) (a + b (t - s)).
            s = (self.omega[node] - self.omega[:-1][own])[:, None] / width[own]
            w, w_slope = (s * (s - 1)) ** 2, 2 * s * (s - 1) * (2 * s - 1)
            a = (value[node] - _cubic(s, *(end[own] for end in ends))) / w
            cubic_slope = d0[own] + 2 * square[own] * s + 3 * cube[own] * s**2
            b = (slope[node] * width[own] - cubic_slope - a * w_slope) / w
            excess = (INSIDE * (INSIDE - 1)) ** 2 * (abs(a) + abs(b * (INSIDE - s)))
            misfit[:, own] = np.maximum(misfit[:, own], SAFETY * excess)
        # A kink, where modes cross, shows as curvature that the neighbours do not share.
        jump = 2 * square[1:] / width[1:] ** 2 - (2 * square + 6 * cube)[:-1] / width[:-1] ** 2
        rim = np.zeros_like(jump[:1])
        kink = (np.vstack([rim, jump]) - np.vstack([jump, rim])) * width**2 / 16
        kink[[0, -1]] *= 2
        return np.maximum(misfit, abs(kink))

    def _branches(self) -> tuple[list[np.ndarray], np.ndarray]:
        """The intervals' ends in log(gain), with modes that cross joined to their own branch."""
        y0, y1, d0, d1 = (end.copy() for end in self._ends(*self._log))
        crossed = np.zeros(y0.shape, bool)

        def strain(start: int, end: int) -> np.ndarray:
            rise = y1[:, end] - y0[:, start]
            return abs(rise - d0[:, start]) + abs(rise - d1[:, end])

        for mode in range(y0.shape[1] - 1):
            pair, swapped = [mode, mode + 1], [mode + 1, mode]
            apart = strain(mode, mode) + strain(mode + 1, mode + 1)
            swap = np.flatnonzero(strain(*pair) + strain(*swapped) < 0.5 * apart - 1e-9)[:, None]
            y1[swap, pair], d1[swap, pair] = y1[swap, swapped], d1[swap, swapped]
            crossed[swap, pair] = True
        return [y0, y1, d0, d1], crossed
