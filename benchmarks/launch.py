#!/usr/bin/env python3
"""From the launch to the first factorization of a small case, against a bare import, on two ranks.

.venv/bin/python benchmarks/launch.py
"""

import tempfile
import time
from pathlib import Path
from statistics import median

from launching import number_before, prepare_environment, timed

CASE = "operator: {model: {name: ginzburg-landau, points: 60}}\nresolvent: {omega: [0, 1]}"
NOW = "os.write(1, f' {time.time()} reached '.encode())"
BARE = f"import os, time, slepc4py.SLEPc, h5py; {NOW}"
OURS = f"""
import os, sys, time
from resolvent_hpc.cli.main import main
from resolvent_hpc.parallel.startup import start_petsc
start_petsc()
from resolvent_hpc.parallel import native
factorize = native.lu_numeric
native.lu_numeric = lambda *given: {NOW} and factorize(*given)
sys.exit(main(sys.argv[1:]))
"""
REPEATS = 5


def seconds_until_reached(*words: object) -> float:
    launched = time.time()
    return number_before("reached", timed("-c", *words)[1]) - launched


def main() -> None:
    prepare_environment()
    with tempfile.TemporaryDirectory() as folder:
        (case := Path(folder, "case.yaml")).write_text(CASE)
        bare, ours = (
            median(seconds_until_reached(*words) for _ in range(REPEATS))
            for words in ([BARE], [OURS, "run", case, "--overwrite"])
        )
    print(f"bare import {bare:.2f} s, first factorization {ours:.2f} s: {ours / bare:.2f} times")


if __name__ == "__main__":
    main()
