#!/usr/bin/env python3
"""Time our sweep and a baseline sweep on the same operators, as whole processes on two ranks.

    .venv/bin/python benchmarks/sweep.py BASELINE_FOLDER [--shape 120 60]...

BASELINE_FOLDER holds make_wake.py, which writes the operator, and textbook_sweep.py, the usual
PETSc and SLEPc sweep. Run nothing else meanwhile.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from resolvent_hpc.formats.results import Results
from resolvent_hpc.parallel.startup import limit_threads, prefer_debian_complex

FIRST, LAST, COUNT, DISCOUNT = 0.2, 2.4, 12, 0.15
CASE = f"""
operator: {{matrix: L.npz}}
energy: {{weights: weights.npy}}
resolvent:
  omega: {{from: {FIRST}, to: {LAST}, count: {COUNT}}}
  discount: {DISCOUNT}
  modes: 3
  tolerance: 1e-8
"""
UNITS = {"kB": 1e-3, "MB": 1, "GB": 1e3}


def timed(*command: object, ranks: int = 2) -> tuple[float, str]:
    words = ["mpirun", "-n", str(ranks), sys.executable, *map(str, command)]
    began = time.perf_counter()
    output = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout
    return time.perf_counter() - began, output


def megabytes(label: str, log: str) -> float:
    figure, unit = re.findall(rf"{label} ([\d.]+) (\w+)", log)[-1]
    return float(figure) * UNITS[unit]


def compare(baseline: Path, shape: list[str], folder: Path) -> None:
    subprocess.run([sys.executable, baseline / "make_wake.py", folder, *shape], check=True)
    (folder / "case.yaml").write_text(CASE)
    ours, log = timed("-m", "resolvent_hpc", "run", folder / "case.yaml")
    theirs, table = timed(baseline / "textbook_sweep.py", folder, FIRST, LAST, COUNT, DISCOUNT)
    with Results(folder / "case.h5") as results:
        difference = abs(results.gain / np.loadtxt(table.splitlines())[:, 1:] - 1).max()
    peak, mumps = megabytes("peak memory", log), megabytes("MUMPS", log)
    print(
        f"wake {' x '.join(shape)}: ours {ours:.1f} s, baseline {theirs:.1f} s, "
        f"ratio {theirs / ours:.2f}; gains differ by {difference:.0e}; a rank's peak {peak:.0f} MB "
        f"is {peak / (1.5 * mumps + 300):.2f} of 1.5 x MUMPS's {mumps:.0f} MB + 300 MB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("baseline", type=Path)
    parser.add_argument("--shape", nargs="+", action="append", help="grid points: NX NY [NZ]")
    arguments = parser.parse_args()
    limit_threads()
    own = list(sys.path)
    for library in ("petsc", "slepc"):
        prefer_debian_complex(library)
    paths = [path for path in sys.path if path not in own] + [os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")
    for shape in arguments.shape or [["120", "60"], ["240", "104"]]:
        with tempfile.TemporaryDirectory() as folder:
            compare(arguments.baseline, shape, Path(folder))


if __name__ == "__main__":
    main()
