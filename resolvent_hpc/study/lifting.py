"""The harmonic and the wavelet resolvent, as ordinary problems with a layer for each harmonic.

(discount - i omega - i n Omega) M q_n - sum over m of L_(n - m) q_m = B f_n
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI

from resolvent_hpc.config.extensions import Harmonic, Wavelet, WaveletWindow
from resolvent_hpc.errors import InputError
from resolvent_hpc.methods.wavelets import WaveletBasis, wavelet_basis
from resolvent_hpc.parallel.rows import Rows, from_entries, identity_rows, share
from resolvent_hpc.study.variation import Coefficients
from resolvent_hpc.system.problem import Problem, Side, Weights


def harmonic_problem(
    problem: Problem, variation: list[Coefficients], period: float, settings: Harmonic
) -> Problem:
    numbers = np.arange(-settings.harmonics, settings.harmonics + 1)
    chosen = [np.isin(numbers, n or numbers) for n in (settings.forcing, settings.response)]
    lifted = _lifted(problem, variation, period, numbers, False, chosen)
    notes = {"harmonic/number": numbers, "harmonic/frequency": 2 * np.pi / period}
    return replace(lifted, notes=problem.notes | notes)


def wavelet_problem(
    problem: Problem, variation: list[Coefficients], duration: float, settings: Wavelet
) -> Problem:
    """Forcings and responses are values at the sampled times, and the state is in harmonics.

    Products with L(t) are taken at those times, so harmonics wrap around. A window is the
    orthogonal projection on its wavelets.
    """
    count = settings.samples
    numbers, times = np.arange(count) - count // 2, duration * np.arange(count) / count
    basis = wavelet_basis(settings.name, count, settings.depth, duration)
    forced, observed = (
        basis.functions[_inside(f"wavelet.{side}", getattr(settings, side), basis, duration)]
        for side in ("forcing", "response")
    )
    lifted = _lifted(problem, variation, duration, numbers, True, [np.ones(count, bool)] * 2)
    notes = {f"wavelet/{name}": value for name, value in basis._asdict().items()}
    return replace(
        lifted,
        forcing=replace(lifted.forcing, mixing=to_harmonics(count) @ forced.T @ forced),
        response=replace(
            lifted.response, mixing=observed.T @ observed @ to_harmonics(count).conj().T
        ),
        notes=problem.notes | notes | {"wavelet/time": times},
    )


def to_harmonics(count: int) -> np.ndarray:
    """The unitary map from evenly spaced samples to the harmonics from -count // 2 upwards."""
    steps = np.arange(count)
    return np.exp(2j * np.pi * np.outer(steps - count // 2, steps) / count) / np.sqrt(count)


def _inside(key: str, window: WaveletWindow, basis: WaveletBasis, duration: float) -> np.ndarray:
    (low, high), slack = window.time or (None, None), 1e-9 * duration
    inside = np.isin(basis.level, window.levels or basis.level)
    inside &= basis.centre >= (-np.inf if low is None else low - slack)
    inside &= basis.centre <= (np.inf if high is None else high + slack)
    if not inside.any():
        raise InputError(
            f"{key}: the window is empty: no wavelet of those levels has its centre there. Widen "
            f"it within the times 0 to {duration:g}, or raise wavelet.samples."
        )
    return inside


def _kronecker_sum(terms: list[tuple[np.ndarray, Rows]], comm: MPI.Comm) -> Rows:
    """The sum of (matrix across the layers) x (matrix within a layer)."""
    layers, (height, width), parts = terms[0][0].shape, terms[0][1].shape, []
    for across, rows in terms:
        within, (n, m) = sp.coo_matrix(rows.local), np.nonzero(across)
        row, column = n[:, None] * height + rows.start + within.row, m[:, None] * width + within.col
        parts.append((row.ravel(), column.ravel(), np.outer(across[n, m], within.data).ravel()))
    row, column, value = map(np.concatenate, zip(*parts, strict=True))
    return from_entries(row, column, value, (layers[0] * height, layers[1] * width), comm)


def _lifted(
    problem: Problem,
    variation: list[Coefficients],
    period: float,
    numbers: np.ndarray,
    wraps: bool,
    chosen: list[np.ndarray],
) -> Problem:
    comm, count, copies = problem.grid.comm, len(numbers), dict[int, Rows]()

    def repeated(rows: Rows) -> Rows:
        """The same matrix stays the same object, by which the system knows that B is W."""
        if id(rows) not in copies:
            copies[id(rows)] = _kronecker_sum([(np.eye(count), rows)], comm)
        return copies[id(rows)]

    def stacked(factors: np.ndarray, rows: Rows) -> Rows:
        tall = _kronecker_sum([(1.0 * factors[:, None], rows)], comm)
        return replace(tall, local=tall.local.toarray().astype(rows.local.dtype))

    def side(given: Side, layers: np.ndarray) -> Side:
        mine, window = share(given.size, comm), None
        if given.window or not layers.all():
            everywhere = Rows(np.ones((len(mine), 1), bool), mine.start, (given.size, 1))
            window = stacked(layers, given.window or everywhere)
        weights = Weights(repeated(given.weights.matrix), given.weights.name)
        return Side(weights, given.matrix and repeated(given.matrix), window, given.variables)

    terms = []
    for index, mean in enumerate(problem.terms):
        parts = []
        for k, rows in ({0: mean} | (variation[index] if index < len(variation) else {})).items():
            gaps = numbers[:, None] - numbers - k
            parts.append((1.0 * ((gaps % count if wraps else gaps) == 0), rows))
        if index == 0:
            mass = problem.mass or identity_rows(problem.size, comm)
            parts.append((np.diag(2j * np.pi * numbers / period), mass))
        terms.append(_kronecker_sum(parts, comm))
    extras = {
        name: repeated(rows) if sp.issparse(rows.local) else stacked(np.ones(count), rows)
        for name, rows in problem.extras.items()
    }
    return Problem(
        terms,
        problem.mass and repeated(problem.mass),
        Weights(repeated(problem.energy.matrix), problem.energy.name),
        side(problem.forcing, chosen[0]),
        side(problem.response, chosen[1]),
        problem.grid,
        extras,
        layers=count,
    )
