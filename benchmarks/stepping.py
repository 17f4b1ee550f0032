#!/usr/bin/env python3
"""Time-stepping on the three-dimensional wake: its growth with the size, and where it beats LU.

    .venv/bin/python benchmarks/stepping.py BASELINE_FOLDER [growth] [crossover]

BASELINE_FOLDER holds make_wake.py. Both parts use two ranks. Run nothing else meanwhile.
"""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np
from launching import make_wake, megabytes, number_before, prepare_environment, run_case

from resolvent_hpc.formats.results import Results

VECTORS = 4
SMALLEST = (14, 9, 9)  # for the memory of the libraries, and large enough to load Numba
GROWTH_SHAPES = (48, 20, 21), (68, 30, 31), (100, 45, 45)
CROSSOVER_SHAPES = (20, 10, 10), (24, 12, 12), (28, 14, 14)


def passes(log: str) -> np.ndarray:
    """Steps and seconds so far, after each pass but the last."""
    found = re.findall(r"pass \d+: (\d+) periods .* each of (\d+) .*; ([\d.]+) s", log)
    return np.array([(int(periods) * int(steps), float(time)) for periods, steps, time in found])


def growth(baseline: Path, folder: Path) -> None:
    sweep = {
        "omega": {"from": 0.3, "to": 2.4, "count": 8},
        "discount": 0.3,
        "method": "time-stepping",
        "randomized": {"vectors": VECTORS, "power_iterations": 0},
        "time_stepping": {"tolerance": 1e-3},
    }
    table = []
    for shape in (SMALLEST, *GROWTH_SHAPES):
        seconds, log = run_case(folder, make_wake(baseline, folder, shape) | {"resolvent": sweep})
        steps, spent = passes(log)[-1] - passes(log)[0]  # the first pass compiles the kernel
        table.append([number_before("unknowns", log), spent / steps, megabytes("peak memory", log)])
        size, step, peak = table[-1]
        line = f"{size:9,.0f} unknowns: {seconds:.0f} s, {1e3 * step:.1f} ms a step, {peak:.0f} MB"
        if len(table) > 2:
            first, added = table[1], np.diff([table[0], table[-1]], axis=0)[0]
            memory = added[2] / added[0] * (first[0] - table[0][0]) / (first[2] - table[0][2])
            line += f"; per unknown {step / size * first[0] / first[1]:.2f} and {memory:.2f} times"
            line += f" those at {first[0]:,.0f}"
        print(line, flush=True)


def crossover(baseline: Path, folder: Path) -> None:
    """The same randomized SVD, with its solves by LU and by time steps."""
    sweep = {
        "omega": {"from": 0.15, "to": 2.4, "count": 16},
        "discount": 0.15,
        "randomized": {"vectors": VECTORS},
    }
    table = []
    for shape in CROSSOVER_SHAPES:
        case, runs = make_wake(baseline, folder, shape), []
        for method in ("randomized", "time-stepping"):
            outcome = run_case(folder, case | {"resolvent": sweep | {"method": method}})
            with Results(folder / "case.h5") as results:
                runs.append((*outcome, results.gain[:, 0]))
        (lu, lu_log, exact), (stepped, log, gain) = runs
        steps = passes(log)[-1, 0] * (1 + 1 / len(passes(log)))
        work = 16 * number_before("operations", lu_log)
        work /= steps * VECTORS * number_before("non-zeros", log)
        table.append([lu / stepped, number_before("unknowns", log), work])
        print(
            f"{table[-1][1]:7,.0f} unknowns: LU {lu:.1f} s, time-stepping {stepped:.1f} s in "
            f"{steps:.0f} steps; leading gains differ by {abs(gain / exact - 1).max():.0e}",
            flush=True,
        )
    logarithms = np.log(table)
    size, work = np.exp(np.polyfit(logarithms[:, 0], logarithms[:, 1:], 1)[1])
    print(f"level at {size:,.0f} unknowns: {work:.1f} operations of LU a non-zero, step and vector")


def main() -> None:
    parts = {"growth": growth, "crossover": crossover}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("baseline", type=Path)
    parser.add_argument("parts", nargs="*", help=" or ".join(parts))
    arguments = parser.parse_args()
    prepare_environment()
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](arguments.baseline, Path(folder))


if __name__ == "__main__":
    main()
