"""Rank 0's part in the results file: creating it, freeing slots, and reading it for all."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import h5py
import numpy as np
import yaml

from resolvent_hpc.config.case import Case
from resolvent_hpc.errors import Stopped
from resolvent_hpc.formats import layout
from resolvent_hpc.formats.record import copy_points
from resolvent_hpc.formats.results import Results
from resolvent_hpc.formats.writer import write_failure
from resolvent_hpc.parallel.rows import on_first_rank
from resolvent_hpc.study.stage import Stage
from resolvent_hpc.system.problem import Problem

Answer = TypeVar("Answer")


class Archive:
    """Every method is collective."""

    def __init__(
        self, path: Path, case: Case, problem: Problem, fingerprint: str, stage: Stage | None
    ) -> None:
        self._stage, self._notes = stage, problem.notes
        grid = problem.grid
        self._path, self._world = path, grid.comm
        self._header: dict[str, object] = {"fingerprint": fingerprint}
        self._header["case"] = yaml.safe_dump(case.settings(), sort_keys=False, allow_unicode=True)
        if (sweep := case.resolvent) and (sweep.scale or sweep.strouhal is not None):
            self._header["omega_per_strouhal"] = sweep.omega_per_strouhal
        fields = {"points": grid.points, "volumes": grid.volumes}
        self._grid = {name: grid.rows(field) for name, field in fields.items() if field is not None}
        self._names = {
            "variables": grid.variables,
            "axes": grid.axes,
            "forcing_variables": problem.forcing.variables,
            "response_variables": problem.response.variables,
        }
        self._ordering = "interleaved" if grid.interleaved else "blocked"

    def create(self, fill: Callable[[h5py.File], None], kept: list[int]) -> None:
        """Write a new file, with the points `kept` from the old one, and swap it in."""
        grid = {name: on_first_rank(rows, self._world) for name, rows in self._grid.items()}

        def write() -> None:
            with layout.new_file(self._path) as file:
                layout.write_header(file, self._header)
                self._write_grid(file.create_group("grid"), grid)
                file.update(self._notes)
                if self._stage is not None:
                    self._stage.write_mesh(file["grid"])
                    self._stage.write_result(file)
                fill(file)
                if kept:
                    with layout.open_file(self._path) as old:
                        discounts = old["resolvent/discount"][()], file["resolvent/discount"][()]
                        # A repeated search may have moved an automatic discount.
                        if np.isnan(discounts[1]).all() or np.array_equal(*discounts):
                            copy_points(old["resolvent"], file["resolvent"], kept)

        self._writing(write)

    def clear(self, slots: list[int], coordinates: dict[str, np.ndarray]) -> None:
        def write() -> None:
            with layout.open_file(self._path, "r+") as file:
                group = file["resolvent"]
                for slot in slots:
                    group["status"][slot] = layout.Status.NOT_COMPUTED
                    group["gain"][slot] = group["residual"][slot] = np.nan
                    for name, values in coordinates.items():
                        group[name][slot] = values[slot]

        if slots:
            self._writing(write)

    def read(self, question: Callable[[Results], Answer]) -> Answer:
        answer = None
        if self._world.rank == 0:
            with Results(self._path) as results:
                answer = question(results)
        return self._world.bcast(answer)

    def _writing(self, write: Callable[[], None]) -> None:
        failure = None
        if self._world.rank == 0:
            try:
                write()
            except (OSError, RuntimeError) as error:
                failure = write_failure(self._path, error)
        if failure := self._world.bcast(failure):
            raise Stopped(failure)

    def _write_grid(self, group: h5py.Group, grid: dict[str, np.ndarray]) -> None:
        for name, table in grid.items():
            group[name] = table if name == "points" else table[:, 0]
        group.attrs["ordering"] = self._ordering
        for name, words in self._names.items():
            group.attrs[name] = np.array(words, h5py.string_dtype())
