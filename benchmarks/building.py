#!/usr/bin/env python3
"""Time the building of a flow's operator against its factorization, on one rank.

    .venv/bin/python benchmarks/building.py

Building is all that lies between a mesh with a base state and the matrix: geometry,
reconstruction and the Jacobian. Run nothing else meanwhile.
"""

import time

from resolvent_hpc.parallel.startup import limit_threads, start_petsc

REFINEMENTS = (0.875, 1.55, 2.76)  # about 10,000, 30,000 and 100,000 cells


def measure(refinement: float) -> tuple[int, float, float]:
    import numpy as np
    from mpi4py import MPI

    from resolvent_hpc.config.flow import Flow
    from resolvent_hpc.flow.navier_stokes import NavierStokes
    from resolvent_hpc.flow.setting import partition
    from resolvent_hpc.study.flow_setting import build_setting, load_mesh
    from resolvent_hpc.system.pencil import Pencil

    mesh = {"shape": "cylinder", "refinement": refinement}
    flow = Flow.model_validate({"mesh": mesh, "reynolds": 60, "mach": 0.2, "angle_of_attack": 5})
    world = MPI.COMM_WORLD
    began = time.perf_counter()
    setting = build_setting(flow, load_mesh(flow))
    cells = len(setting.geometry.volumes)
    system = NavierStokes(partition(setting, world), 2, world)
    terms = system.operator(np.tile(setting.uniform(setting.free_stream[:2, None])[0], cells))
    building = time.perf_counter() - began
    pencil = Pencil(terms, None, world)
    pencil.factorize(0.1 - 0.7j, 0)
    began = time.perf_counter()  # the second one, which needs no analysis
    pencil.factorize(0.1 - 0.8j, 0)
    factorizing = time.perf_counter() - began
    pencil.destroy()
    return cells, building, factorizing


def main() -> None:
    limit_threads()
    start_petsc()
    measure(0.2)  # loads the libraries
    first = None
    for refinement in REFINEMENTS:
        cells, building, factorizing = measure(refinement)
        first = first or building / cells
        print(
            f"{cells:7,} cells: building {building:.2f} s is {building / factorizing:.2f} "
            f"factorizations; per cell, {building / cells / first:.2f} times the first",
            flush=True,
        )


if __name__ == "__main__":
    main()
