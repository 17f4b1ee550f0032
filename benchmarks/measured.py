"""The executable, ending with each rank's megabytes and its seconds of reading and writing."""

import json
import sys
import time
from collections import Counter

from resolvent_hpc.cli.main import main
from resolvent_hpc.parallel.memory import peak_bytes
from resolvent_hpc.parallel.startup import start_petsc

spent: Counter[str] = Counter()


def clock(owner: type, method: str, activity: str) -> None:
    original = getattr(owner, method)

    def clocked(*given: object, **named: object) -> object:
        began = time.perf_counter()
        result = original(*given, **named)
        spent[activity] += time.perf_counter() - began
        return result

    setattr(owner, method, clocked)


def measure() -> int:
    start_petsc()
    from mpi4py import MPI

    from resolvent_hpc.formats.writer import Writer
    from resolvent_hpc.parallel.mumps import Factorization
    from resolvent_hpc.study.inputs import Inputs

    clock(Inputs, "_read", "reading")
    clock(Writer, "store", "writing")
    factorize = Factorization.factorize

    def weighed(factors: Factorization) -> None:
        factorize(factors)
        spent["mumps"] = factors.reported_bytes // 10**6

    Factorization.factorize = weighed
    status = main()
    mine = {name: spent[name] for name in ("reading", "writing", "mumps")}
    mine["peak"] = peak_bytes() // 10**6
    if ranks := MPI.COMM_WORLD.gather(mine):
        print(json.dumps({name: [rank[name] for rank in ranks] for name in mine}))
    return status


if __name__ == "__main__":
    sys.exit(measure())
