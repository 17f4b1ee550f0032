"""What the benchmarks share: whole processes under mpirun, timed, and figures from their logs."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import yaml

from resolvent_hpc.parallel.startup import limit_threads, prefer_debian_complex

MEASURED = Path(__file__).with_name("measured.py")
CROWDED = "--oversubscribe --mca mpi_yield_when_idle 1"  # or waiting ranks keep the cores busy
UNITS = {"kB": 1e-3, "MB": 1, "GB": 1e3}


def prepare_environment() -> None:
    """So that other people's scripts find the complex PETSc too."""
    limit_threads()
    own = list(sys.path)
    for library in ("petsc", "slepc"):
        prefer_debian_complex(library)
    paths = [path for path in sys.path if path not in own] + [os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    os.environ.update(OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1")


def timed(*command: object, ranks: int = 2) -> tuple[float, str]:
    crowded = CROWDED.split() * (ranks > (os.cpu_count() or 1))
    words = ["mpirun", *crowded, "-n", str(ranks), sys.executable, *map(str, command)]
    began = time.perf_counter()
    output = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout
    return time.perf_counter() - began, output


def run_case(folder: Path, case: dict, ranks: int = 2) -> tuple[float, str]:
    (folder / "case.yaml").write_text(yaml.safe_dump(case))
    return timed(MEASURED, "run", folder / "case.yaml", "--overwrite", ranks=ranks)


def with_measures(log: str) -> dict[str, list[float]]:
    """What measured.py adds, for each rank."""
    return json.loads(log.splitlines()[-1])


def make_wake(baseline: Path, folder: Path, shape: tuple[int, ...]) -> dict:
    """Writes the operator, and returns the sections that read it."""
    words = [sys.executable, baseline / "make_wake.py", folder, *map(str, shape)]
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
    return {"operator": {"matrix": "L.npz"}, "energy": {"weights": "weights.npy"}}


def megabytes(label: str, log: str) -> float:
    figure, unit = re.findall(rf"{label} ([\d.]+) (\w+)", log)[-1]
    return float(figure) * UNITS[unit]


def number_before(words: str, log: str) -> float:
    return float(re.findall(rf"([\d.,e+]+) {words}", log)[0].replace(",", ""))
