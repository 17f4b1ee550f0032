"""`operator.python`: the user's own code, its steady state, and the matrix extracted from it."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from resolvent_hpc.config.system import Operator
from resolvent_hpc.errors import InputError
from resolvent_hpc.flow import user_solver
from resolvent_hpc.flow.dynamics import Checkpoint, Monitor
from resolvent_hpc.parallel.exchange import collected, dealt
from resolvent_hpc.parallel.groups import agreed
from resolvent_hpc.study.fields import grid_from
from resolvent_hpc.study.inputs import Inputs
from resolvent_hpc.study.stage import Stage, Supplied, residual_record, steady_state
from resolvent_hpc.system.grid import Grid
from resolvent_hpc.system.pencil import LinearSolver

KEY = "operator.python"


class PythonStage(Stage):
    """The code is known by what it computes, since it may import or read anything."""

    def __init__(self, settings: Operator, reference: str, inputs: Inputs, results: Path) -> None:
        self._settings, self._solver, self._action = settings, None, None
        with agreed(inputs.world):
            self._given = given = user_solver.load(reference, settings.options)
        if settings.base_flow is not None and "residual" not in given:
            raise InputError("operator.base_flow needs operator.python to give a residual.")
        if "matrix" in given:
            self._matrix = inputs.matrix(KEY, given["matrix"])
        elif not {"sparsity", "stencil"} & set(given):
            with agreed(inputs.world):
                self._action, image = user_solver.checked_action(given)
            inputs.table(KEY, image, real=False)
            self._matrix = Inputs(inputs.world).matrix(KEY, sp.csr_matrix((len(image),) * 2))
        else:
            self._solver = user_solver.UserSolver(given, settings.differentiation, inputs.world)
            with agreed(inputs.world):
                rates = self._solver.rates(self._solver.start)
            start = self._solver.own(self._solver.start)
            self._matrix = inputs.accept(KEY, self._solver.checked_jacobian(start))
            inputs.table(f"{KEY}.rates", np.column_stack([rates, self._solver.start]), real=False)
        mass = settings.mass or given.get("mass")
        self._mass = (
            None if mass is None else inputs.matrix("operator.mass", mass, self._matrix.shape)
        )
        super().__init__(settings, "operator", inputs, results)
        if settings.base_flow is None:
            self.result = {}

    def supply(self, inputs: Inputs) -> Supplied:
        given, matrix, size = self._given, self._matrix, self._matrix.shape[0]
        if self.result is not None and self._settings.base_flow and self._solver is not None:
            matrix = self._solver.checked_jacobian(dealt(self.result.get("state"), self.world))
        weights = (
            inputs.weights(f"{KEY}.weights", given["weights"], size) if "weights" in given else None
        )
        if matrix.shape != (size, size) or (weights and weights.shape != matrix.shape):
            raise InputError(f"{KEY}: the matrix must be square, with one weight for each unknown.")
        return Supplied(
            [matrix], self._mass, self._grid(inputs, size), weights=weights, action=self._action
        )

    def solve(self, resumed: Checkpoint, solver: LinearSolver, monitor: Monitor) -> dict[str, Any]:
        if (system := self._solver) is None or self._settings.base_flow is None:
            return {}
        system.mass, system.linear_solver = self._mass, solver
        final = steady_state(
            system, self._settings.base_flow, {"state": system.own(system.start)} | resumed, monitor
        )
        return {"state": collected(final["state"], self.world), **residual_record(system, final)}

    def describe(self) -> list[tuple[str, str]]:
        if self._solver is None:
            return []
        return [("extracted", f"with {self._solver.colours.max() + 1} colours, and checked")]

    def _grid(self, inputs: Inputs, size: int) -> Grid | None:
        given = self._given
        if not {"points", "variables"} & set(given):
            return None
        ordering = given.get("stencil", {}).get("ordering", "interleaved")
        return grid_from(
            KEY,
            given.get("points"),
            given.get("variables"),
            ordering,
            given.get("volumes"),
            size,
            inputs,
        )
