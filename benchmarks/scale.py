#!/usr/bin/env python3
"""One frequency of the plane wake up to a million unknowns, and on eight ranks.

    .venv/bin/python benchmarks/scale.py BASELINE_FOLDER

BASELINE_FOLDER holds make_wake.py. It needs about 20 GB. Run nothing else meanwhile.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from launching import make_wake, number_before, prepare_environment, run_case, with_measures

from resolvent_hpc.formats.results import Results

SHAPES = (240, 104), (427, 185), (760, 330)
SWEEP = {"resolvent": {"omega": 0.6, "discount": 0.15}}


def gains(folder: Path) -> np.ndarray:
    with Results(folder / "case.h5") as results:
        return results.gain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("baseline", type=Path)
    baseline, first = parser.parse_args().baseline, None
    prepare_environment()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for shape in SHAPES:
            case = make_wake(baseline, folder, shape) | SWEEP
            seconds, log = run_case(folder, case)
            size, found = number_before("unknowns", log), with_measures(log)
            reading, writing = max(found["reading"]), max(found["writing"])
            figures = np.array([seconds, sum(found["peak"]), reading, writing])
            scaled = figures / [size**1.5, size * np.log(size), size, size]
            first = scaled if first is None else first
            print(
                f"{size:9,.0f} unknowns: s, MB, reading and writing {figures.round(2).tolist()}; "
                f"over N^1.5, N log N, N and N {(scaled / first).round(2).tolist()}; "
                f"{log.splitlines()[-2].partition(': ')[2]}",
                flush=True,
            )
            if shape == SHAPES[0]:
                on_two, found = gains(folder), with_measures(run_case(folder, case, 8)[1])
                change = abs(gains(folder) / on_two - 1).max()
                print(
                    f"  on 8 ranks the gains differ by {change:.0e}; MB in MUMPS {found['mumps']}, "
                    f"outside {np.subtract(found['peak'], found['mumps']).tolist()}"
                )


if __name__ == "__main__":
    main()
