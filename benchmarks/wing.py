#!/usr/bin/env python3
"""The wing: how a rank's memory falls as ranks are added, and how the work grows with the mesh.

    .venv/bin/python benchmarks/wing.py

Needs Gmsh. Run nothing else meanwhile.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from launching import MEASURED, number_before, prepare_environment, timed, with_measures

CONFIGS = Path(__file__).parent.parent / "configs"
RANKS, REFINEMENTS, STEPS = (1, 2, 4, 8), (1, 1.5, 2), 4


def mesh(folder: Path, refinement: float) -> int:
    words = [CONFIGS / "data/wing_mesh.py", folder / "wing-full.msh", "--refinement", refinement]
    output = subprocess.check_output([sys.executable, *map(str, words)], text=True)
    return int(number_before("cells", output))


def peak_memories(folder: Path, ranks: int) -> list[float]:
    """In a few steps of the base flow, with the residual, Jacobian and preconditioner."""
    changes = "resolvent=", "flow.base_flow.transient=0", f"flow.base_flow.duration={STEPS * 0.02}"
    flags = [word for change in changes for word in ("--set", change)]
    _, log = timed(MEASURED, "run", folder / "wing-full.yaml", *flags, ranks=ranks)
    for written in folder.glob("*.h5"):
        written.unlink()
    return with_measures(log)["peak"]


def main() -> None:
    prepare_environment()
    with tempfile.TemporaryDirectory() as name:
        folder, table = Path(name), []
        (folder / "wing-full.yaml").write_text((CONFIGS / "wing-full.yaml").read_text())
        for refinement in REFINEMENTS:
            cells = mesh(folder, refinement)
            for ranks in RANKS if refinement == REFINEMENTS[1] else ():
                peaks = peak_memories(folder, ranks)
                print(f"{cells:,} cells on {ranks} ranks: peaks of {peaks} MB", flush=True)
            log = timed("-m", "resolvent_hpc", "check", folder / "wing-full.yaml")[1]
            entries, steps = (number_before(words, log) for words in ("non-zeros", "explicit"))
            table.append((refinement, cells, entries, steps))
            print(
                f"refinement {refinement}: {cells:,} cells, {entries:,.0f} non-zeros, "
                f"{steps:,.0f} steps a period",
                flush=True,
            )
        logarithms = np.log(table)
        powers = np.polyfit(logarithms[:, 0], logarithms[:, 1:], 1)[0]
        print("cells, non-zeros and steps go as the refinement to the powers", powers.round(2))


if __name__ == "__main__":
    main()
