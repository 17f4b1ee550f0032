"""A user's own solver, from `operator.python`, as a dynamical system."""

import importlib.util
import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from mpi4py import MPI
from scipy.sparse.linalg import LinearOperator

from resolvent_hpc.errors import InputError
from resolvent_hpc.flow import colouring
from resolvent_hpc.flow.dynamics import Dynamics
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.parallel.rows import Rows, share
from resolvent_hpc.system.matrix_free import Action

KEYS = (
    "matrix",
    "rhs",
    "residual",
    "state",
    "sparsity",
    "stencil",
    "adjoint",
    "size",
    "mass",
    "weights",
    "points",
    "variables",
    "volumes",
)
AGREEMENT = 1e-5


def guarded(function: Callable, *arguments: Any, **keywords: Any) -> Any:
    """An exception in the user's code is bad input, reported with its place."""
    try:
        return function(*arguments, **keywords)
    except InputError:
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        raise InputError(
            f"operator.python: {type(error).__name__} in {frame.filename}, line {frame.lineno}: "
            f"{error}. Mend that code."
        ) from None


def load(reference: str, options: dict[str, Any]) -> dict[str, Any]:
    """Call `file.py:function` with the options."""
    file, _, name = reference.rpartition(":")
    specification = importlib.util.spec_from_file_location("resolvent_hpc_user_code", file)
    if not Path(file).is_file() or specification is None or specification.loader is None:
        raise InputError(f"operator.python: {reference} must be an existing FILE.py:FUNCTION.")
    module = sys.modules[specification.name] = importlib.util.module_from_spec(specification)
    sys.path.append(str(Path(file).parent))  # for the modules beside it
    guarded(specification.loader.exec_module, module)
    if not callable(getattr(module, name, None)):
        raise InputError(f"operator.python: {file} has no function '{name}'. Check the name.")
    given = guarded(getattr(module, name), **options)
    if isinstance(given, LinearOperator):
        return {"rhs": given.matvec, "adjoint": given.rmatvec, "size": given.shape[0]}
    if sp.issparse(given) or isinstance(given, np.ndarray):
        return {"matrix": given}
    if not isinstance(given, Mapping):
        given = {key: getattr(given, key) for key in KEYS if hasattr(given, key)}
    kinds, patterns = ({key for key in keys if key in given} for keys in (KEYS[:3], KEYS[4:6]))
    is_free = {"rhs", "adjoint", "size"} <= set(given) and not patterns
    needs_pattern = kinds != {"matrix"} and not is_free
    if (
        set(given) - set(KEYS)
        or len(kinds) != 1
        or len(patterns) != needs_pattern
        or ("residual" in kinds and "state" not in given)
    ):
        raise InputError(
            f"operator.python: {name} returned {', '.join(map(str, given)) or 'nothing'}. Return a "
            "matrix, or a dictionary with rhs, or residual and state, and with sparsity or "
            f"stencil; or with rhs, adjoint and size. It may also have {', '.join(KEYS[8:])}."
        )
    return dict(given)


def checked_action(given: dict[str, Any]) -> tuple[Action, np.ndarray]:
    """The action, once <w, L v> = <L^H w, v> holds, and the image of a fixed vector."""

    def on_complex(function: Callable) -> Callable[[np.ndarray], np.ndarray]:
        def call(vector: np.ndarray) -> np.ndarray:
            return np.ravel(guarded(function, vector.copy())).copy()

        sample = call(np.ones(given["size"]))
        if sample.size != given["size"]:
            raise InputError(f"operator.python: {given['size']} unknowns gave {sample.size} rates.")
        # Real code may drop imaginary parts, so it gets the two parts in turn.
        return call if np.iscomplexobj(sample) else lambda v: call(v.real) + 1j * call(v.imag)

    action = Action(on_complex(given["rhs"]), on_complex(given["adjoint"]))
    v, w = np.random.default_rng(0).uniform(-1, 1, (2, given["size"], 2)) @ [1, 1j]
    image = action.direct(v)
    misfit = abs(np.vdot(w, image) - np.vdot(action.adjoint(w), v)) / np.linalg.norm(image)
    if not misfit < 1e-9:
        raise InputError(
            f"operator.python: adjoint is not the adjoint of rhs: <w, L v> and <L^H w, v> differ "
            f"by {misfit:.1e}. It must be the plain conjugate transpose, without weights."
        )
    return action, image


class UserSolver(Dynamics):
    """Each rank calls the user's function on whole vectors, for its share of the colours."""

    def __init__(self, given: dict[str, Any], differentiation: str, comm: MPI.Comm) -> None:
        self.comm, self._is_linear = comm, "rhs" in given
        self._function, self._differentiation = (
            given.get("rhs") or given["residual"],
            differentiation,
        )
        if "stencil" in given:
            self._pattern = guarded(colouring.stencil_pattern, **given["stencil"])
        else:  # stored zeros count: they mark where entries may appear
            self._pattern = guarded(sp.csr_matrix, given["sparsity"])
            self._pattern.sum_duplicates()
        size = self._pattern.shape[1]
        start = np.asarray(given.get("state", np.zeros(size)))
        self._shape, self.start = start.shape, start.ravel() * 1.0
        if self._pattern.shape != (start.size, start.size):
            raise InputError(
                f"operator.python: the pattern is {self._pattern.shape[0]} x {size}, but the state "
                f"has {start.size} unknowns. Check the stencil's shape and variables."
            )
        self.colours = comm.bcast(
            colouring.colour_columns(self._pattern) if comm.rank == 0 else None
        )

    def own(self, whole: np.ndarray) -> np.ndarray:
        mine = share(len(whole), self.comm)
        return whole[mine.start : mine.stop]

    def whole(self, part: np.ndarray) -> np.ndarray:
        return np.concatenate(self.comm.allgather(part))

    def residual(self, state: np.ndarray) -> np.ndarray:
        return self.own(self.rates(self.whole(state)))

    def rates(self, state: np.ndarray) -> np.ndarray:
        """The residual, from and to whole vectors."""
        result = np.ravel(guarded(self._function, state.reshape(self._shape).copy())).copy()
        if result.size != state.size:
            raise InputError(
                f"operator.python: {state.size} unknowns gave {result.size} rates. Match them."
            )
        return result

    def jacobian(self, state: np.ndarray) -> Rows:
        state = self.whole(state)
        scales = np.ones(state.size)
        action: colouring.Action
        if self._is_linear:
            action = self.rates
        elif self._differentiation == "complex-step":
            action = colouring.complex_step(self.rates, state)
        else:
            action, scales = colouring.central_difference(self.rates, state), _sizes(state)
        return colouring.extract(action, self._pattern, self.colours, scales, self.comm)

    def checked_jacobian(self, state: np.ndarray) -> Rows:
        """Against a derivative in a random direction, which sees entries outside the pattern."""
        matrix, state = self.jacobian(state), self.whole(state)
        direction = np.random.default_rng(0).uniform(-1, 1, state.size)
        if self._is_linear:
            expected = self.rates(direction)
        else:  # never a complex step, so that code which drops imaginary parts is caught too
            direction *= _sizes(state)
            expected = colouring.central_difference(self.rates, state, 1e-5)(direction)
        found, sizes = (
            self.whole(m @ v)
            for m, v in ((matrix.local, direction), (abs(matrix.local), abs(direction)))
        )
        errors = abs(found - expected) / np.maximum(
            sizes + abs(expected), 1e-4 * np.median(sizes) + 1e-300
        )
        with agreed(self.comm):
            if not errors.max() <= AGREEMENT:
                worst = int(np.argmax(np.nan_to_num(errors, nan=np.inf)))
                other = "not linear" if self._is_linear else "not smooth"
                other += ", or drops imaginary parts" * (self._differentiation == "complex-step")
                raise InputError(
                    f"operator.python: the matrix disagrees with a directional derivative "
                    f"by {errors[worst]:.1e} in row {worst} (from 0). The stencil or sparsity "
                    f"is too small, or the function is {other}."
                )
        return matrix


def _sizes(state: np.ndarray) -> np.ndarray:
    """An unknown near zero is stepped as if it had a typical size."""
    return abs(state) + (min(abs(state).mean(), 1) or 1)
