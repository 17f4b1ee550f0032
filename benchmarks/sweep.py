#!/usr/bin/env python3
"""Time our sweep beside others on the same operators, as whole processes on two ranks.

    .venv/bin/python benchmarks/sweep.py BASELINE_FOLDER [--case NAME...] [--only NAME...]

BASELINE_FOLDER holds make_wake.py, which writes the operator, and textbook_sweep.py, the usual
PETSc and SLEPc sweep. `pip install --no-deps resolvent4py` adds that. Run nothing else meanwhile.
"""

import argparse
import importlib.util
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import scipy.sparse as sp
import yaml
from launching import make_wake, megabytes, number_before, prepare_environment, run_case, timed

from resolvent_hpc.formats.results import Results

HERE = Path(__file__).parent
WAKES = {"120x60": (120, 60), "240x104": (240, 104), "28x14x14": (28, 14, 14)}
OTHERS = ("textbook", "floor", "resolvent4py")
SCRIPTS = {"floor": "factorizations.py", "resolvent4py": "with_resolvent4py.py"}
VARIANTS = {  # ranks, and changes to the sections resolvent and solver
    "krylov-schur": (2, {"method": "krylov-schur"}, {}),
    "randomized": (2, {"method": "randomized"}, {}),
    "one-group": (2, {}, {"groups": 1}),
    "one-rank": (1, {}, {}),
}
ON_EVERY_CASE = (*OTHERS, "randomized")  # the rest only on the first, unless they are named


class Run(NamedTuple):
    seconds: float
    found: np.ndarray | None  # a row for each frequency, starting with three gains
    log: str = ""


@dataclass
class Bench:
    baseline: Path
    folder: Path
    first: float
    last: float
    count: int
    discount: float

    def ours(self, ranks: int, sweep: dict, solver: dict) -> Run:
        omega = {"from": self.first, "to": self.last, "count": self.count}
        sweep = sweep | {"omega": omega, "discount": self.discount, "modes": 3, "tolerance": 1e-8}
        case = {"operator": {"matrix": "L.npz"}, "energy": {"weights": "weights.npy"}}
        seconds, log = run_case(self.folder, case | {"resolvent": sweep, "solver": solver}, ranks)
        with Results(self.folder / "case.h5") as results:
            return Run(seconds, results.gain, log)

    def other(self, name: str) -> Run:
        script = self.baseline / "textbook_sweep.py" if name == "textbook" else HERE / SCRIPTS[name]
        seconds, log = timed(script, self.folder, self.first, self.last, self.count, self.discount)
        return Run(seconds, np.loadtxt(log.splitlines(), ndmin=2)[:, 1:] if log else None)


def make_cylinder(folder: Path) -> None:
    """In variables of unit energy, since the other sweeps take only diagonal weights."""
    flow = yaml.safe_load((HERE.parent / "configs/cylinder.yaml").read_text())["flow"]
    run_case(folder, {"flow": flow, "output": {"operator": "operator.h5"}})
    with h5py.File(folder / "operator.h5") as file:
        operator, weights = (
            sp.csr_matrix((g["data"], g["indices"], g["indptr"])) for g in (file["L0"], file["W"])
        )
    blocks = weights.tobsr((4, 4))
    root = np.linalg.cholesky(blocks.data).transpose(0, 2, 1)
    forth, back = (
        sp.bsr_matrix((each, blocks.indices, blocks.indptr)).tocsr()
        for each in (root, np.linalg.inv(root))
    )
    sp.save_npz(folder / "L.npz", forth @ operator @ back)
    np.save(folder / "weights.npy", np.ones(operator.shape[0]))


def compare(bench: Bench, names: list[str], repeats: int) -> None:
    """The contenders take turns, and each one's fastest run counts."""
    runs: dict[str, Run] = {}
    for name in ["ours", *names] * repeats:
        run = bench.other(name) if name in OTHERS else bench.ours(*VARIANTS.get(name, (2, {}, {})))
        if name == "ours":
            np.save(bench.folder / "gains.npy", run.found)
        if name not in runs or run.seconds < runs[name].seconds:
            runs[name] = run
    for name, run in runs.items():
        words = describe_ours(run) if name == "ours" else describe_beside(name, runs)
        print(f"  {name:<13}{run.seconds:6.1f} s: {words}", flush=True)


def describe_ours(run: Run) -> str:
    outside = 1 - number_before("s in MUMPS", run.log) / run.seconds
    return (
        f"{number_before('unknowns', run.log):,.0f} unknowns, {outside:.0%} outside MUMPS, "
        f"{re.findall('solves ([0-9]+)', run.log)[-1]} solves, "
        f"{megabytes('peak memory', run.log):.0f} MB a rank"
    )


def describe_beside(name: str, runs: dict[str, Run]) -> str:
    (seconds, found, _), gains = runs[name], runs["ours"].found
    scales = [key for key in ("ours", "textbook", "floor") if key in runs and key != name]
    words = ", ".join(f"{seconds / runs[key].seconds:.2f} of {key}" for key in scales)
    if found is not None:
        words += f"; gains differ by {abs(found[:, :3] / gains - 1).max():.0e}"
    if name == "resolvent4py":
        words += f"; {found[:, 3].min():.0f} to {found[:, 3].max():.0f} power iterations"
    if name == "textbook":
        for own, other in zip(gains, found, strict=True):
            if not np.allclose(own, other, rtol=1e-6):
                words += f"\n    it finds {other} where ours are {own}"
    return words


def why_not_resolvent4py() -> str | None:
    if importlib.util.find_spec("resolvent4py") is None:
        return "it is not installed"
    question = "from petsc4py import PETSc; print(hasattr(PETSc.KSP, 'matSolve'))"
    return (
        None if "True" in timed("-c", question, ranks=1)[1] else "this petsc4py is too old for it"
    )


def main() -> None:
    cases, contenders = [*WAKES, "cylinder"], [*OTHERS, *VARIANTS]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("baseline", type=Path)
    parser.add_argument("--case", nargs="+", choices=cases, default=cases)
    parser.add_argument("--only", nargs="*", choices=contenders, help="what to time beside ours")
    parser.add_argument("--frequencies", type=int, default=12)
    parser.add_argument("--repeats", type=int, default=1, help="keep the fastest of as many runs")
    arguments = parser.parse_args()
    prepare_environment()
    names = contenders if arguments.only is None else arguments.only
    if "resolvent4py" in names and (reason := why_not_resolvent4py()):
        print(f"resolvent4py is left out: {reason}")
        names.remove("resolvent4py")
    for case in arguments.case:
        with tempfile.TemporaryDirectory() as name:
            folder, sweep = Path(name), (0.2, 2.4, arguments.frequencies, 0.15)
            if case in WAKES:
                make_wake(arguments.baseline, folder, WAKES[case])
            else:
                make_cylinder(folder)
                sweep = 0.3, 1.4, arguments.frequencies, 0.1
            print(case)
            compare(Bench(arguments.baseline, folder, *sweep), names, arguments.repeats)
        names = [name for name in names if name in (arguments.only or ON_EVERY_CASE)]


if __name__ == "__main__":
    main()
