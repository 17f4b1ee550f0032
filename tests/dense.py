"""Test systems, and their answers from dense algebra that shares no code with the product."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def sparse_noise(rng, rows, columns, per_row=4):
    chosen = rng.random((rows, columns)) < per_row / columns
    return sp.csr_matrix(noise(rng, rows, columns) * chosen)


def non_normal(rng, size):
    """Convection and diffusion with complex coefficients and random couplings."""
    convection = sp.diags([1.4 + 0.3j, -2.2, 0.5], [-1, 0, 1], (size, size))
    return sp.csr_matrix(
        convection + sp.diags(0.2 * noise(rng, size)) + 0.05 * sparse_noise(rng, size, size)
    )


def positive_definite(rng, size):
    root = sp.diags(rng.uniform(0.5, 2, size)) + 0.15 * sparse_noise(rng, size, size, 2)
    return sp.csr_matrix(root.conj().T @ root)


def saddle_point(rng, velocities, pressures):
    """An incompressible system: its mass matrix is singular, with Jordan blocks at infinity."""
    gradient = sparse_noise(rng, velocities, pressures, 2) + sp.eye(velocities, pressures)
    operator = sp.bmat([[non_normal(rng, velocities), gradient], [gradient.conj().T, None]])
    mass = sp.block_diag([positive_definite(rng, velocities), sp.csr_matrix((pressures,) * 2)])
    return operator.tocsr(), mass.tocsr()


def convected_plane(width):
    """Convection and diffusion on a square: large enough for a point to take a while."""
    line = sp.diags([1.3, -2, 0.7], [-1, 0, 1], (width, width))
    return sp.kronsum(line, line).tocsr()


def full(matrix):
    if sp.issparse(matrix):
        return matrix.toarray()
    return np.diag(matrix) if matrix.ndim == 1 else matrix


def _roots(weights, window):
    """R with R^H R = W on the window, and its pseudo-inverse."""
    values, vectors = la.eigh(weights * np.outer(window, window))
    keep = values > 1e-12 * values.max()
    values, vectors = np.sqrt(values[keep]), vectors[:, keep] * window[:, None]
    return (vectors * values).conj().T, vectors / values


@dataclass
class Dense:
    operator: object
    mass: object = None
    weights: object = None
    inputs: object = None
    outputs: object = None
    forcing_weights: object = None
    response_weights: object = None
    forcing_window: object = None
    response_window: object = None
    beta_terms: tuple = ()

    def __post_init__(self):
        identity = np.eye(self.operator.shape[0])
        self.m = identity if self.mass is None else full(self.mass)
        self.b = self.m if self.inputs is None else full(self.inputs)
        self.c = identity if self.outputs is None else full(self.outputs)
        self.wf = self._weights(self.forcing_weights, self.inputs, self.b.shape[1])
        self.wy = self._weights(self.response_weights, self.outputs, self.c.shape[0])
        if self.forcing_window is None:
            self.forcing_window = np.ones(len(self.wf), bool)
        if self.response_window is None:
            self.response_window = np.ones(len(self.wy), bool)
        self.rf, self.rf_inverse = _roots(self.wf, self.forcing_window)
        self.ry, _ = _roots(self.wy, self.response_window)

    def _weights(self, own, matrix, size):
        if own is not None:
            return full(own)
        if self.weights is not None and self.weights.shape[0] == size:
            return full(self.weights)
        return self.m if matrix is None else np.eye(size)

    def linear(self, beta=0):
        terms = zip((1, -1j * beta, beta**2), (self.operator, *self.beta_terms), strict=False)
        return sum(factor * full(term) for factor, term in terms)

    def state(self, omega, discount=0, beta=0):
        return la.solve((discount - 1j * omega) * self.m - self.linear(beta), self.b)

    def transfer(self, *point):
        return self.response_window[:, None] * (self.c @ self.state(*point))

    def gains(self, *point):
        return la.svdvals(self.ry @ self.transfer(*point) @ self.rf_inverse)

    def gradients(self, point, count, step=1e-5):
        """Central differences in omega, discount and beta."""
        return {
            name: (self.gains(*(point + offset)) - self.gains(*(point - offset)))[:count]
            / (2 * step)
            for name, offset in zip(("omega", "discount", "beta"), step * np.eye(3), strict=True)
        }

    def eigenvalues(self, target, count, beta=0):
        values = la.eigvals(self.linear(beta), self.m)
        values = values[abs(values) < 1e6]
        return values[np.argsort(abs(values - target))[:count]]

    def misfits(self, point, gain, forcing, response):
        """|H f - gain y| and |H* y - gain f| over the gain, for vectors in columns."""
        weighted = self.ry @ self.transfer(*point) @ self.rf_inverse
        f, y = self.rf @ forcing, self.ry @ response
        forward, adjoint = weighted @ f - y * gain, weighted.conj().T @ y - f * gain
        return la.norm(forward, axis=0) / gain, la.norm(adjoint, axis=0) / gain

    def check(self, results, tolerance=1e-8, gradients=False):
        """Everything that the results file promises about its triplets."""
        assert np.all(results["status"] == 1)
        points = zip(results["omega"], results["discount"], results["beta"], strict=True)
        for index, point in enumerate(points):
            gain, stored = results["gain"][index], results["residual"][index]
            np.testing.assert_allclose(gain, self.gains(*point)[: len(gain)], rtol=tolerance)
            for name, slope in self.gradients(point, len(gain)).items() if gradients else ():
                found = results[f"gradient/{name}"][index]
                np.testing.assert_allclose(
                    found, slope, rtol=1e-6, atol=1e-7 * gain[0], err_msg=name
                )
            f, y = results["forcing"][index].T, results["response"][index].T
            for vectors, weights in ((f, self.wf), (y, self.wy)):
                energy = vectors.conj().T @ weights @ vectors
                np.testing.assert_allclose(energy, np.eye(len(gain)), atol=1e-10)
            assert not f[~self.forcing_window | (self.wf.diagonal() == 0)].any()
            assert not y[~self.response_window].any()
            difference = la.norm(self.transfer(*point) @ f - y * gain, axis=0)
            assert np.all(difference <= tolerance * gain * la.norm(y, axis=0))
            assert np.all(stored <= tolerance)
            actual = np.max(self.misfits(point, gain, f, y), axis=0)
            assert np.all(actual <= np.maximum(1.01 * stored + 1e-12, 0.01 * tolerance))

    def check_eigenmodes(self, results):
        for index, value in enumerate(results["eigen/value"]):
            shifted = self.linear(results["eigen/beta"][index]) - value * self.m
            scale = la.norm(full(self.operator), 1) + abs(value) * la.norm(self.m, 1)
            direct, adjoint = results["eigen/direct"][index], results["eigen/adjoint"][index]
            for matrix, vector in ((shifted, direct), (shifted.conj().T, adjoint)):
                assert la.norm(matrix @ vector) < 1e-9 * scale * la.norm(vector)
            overlap = adjoint.conj() @ self.m @ direct
            assert overlap.real > 0
            assert abs(overlap.imag) < 1e-12
        assert np.all(results["eigen/residual"] < 1e-8)


def assert_same_values(found, expected, tolerance=1e-8):
    """Equal as multisets."""
    from scipy.optimize import linear_sum_assignment

    assert len(found) == len(expected), (found, expected)
    gaps = abs(np.subtract.outer(found, expected))
    assert gaps[linear_sum_assignment(gaps)].max() < tolerance, (found, expected)
