"""Compare flows with published values. Finished runs are kept, so an interrupted call resumes."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import yaml
from scipy.interpolate import LinearNDInterpolator

import resolvent_hpc
from resolvent_hpc.formats.results import Results
from resolvent_hpc.view.columns import aligned
from resolvent_hpc.view.extension_tables import TABLES

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT.parent / "shared/samples/flows"
WORK = Path(os.environ.get("VALIDATION_FOLDER", ROOT / "validation/work"))
RANKS = os.environ.get("VALIDATION_RANKS", "2")
SHEDDING = {"count": 1, "targets": ["0.05-0.75j"], "adjoint": False}
missed: list[str] = []


def run(name: str, case: dict) -> Results:
    path = WORK / f"{name}.yaml"
    path.write_text(yaml.safe_dump(case, sort_keys=False))
    began = time.monotonic()
    with path.with_suffix(".log").open("a") as log:
        command = ["mpirun", "-n", RANKS, sys.executable, "-m", "resolvent_hpc", "run", str(path)]
        if subprocess.run(command, stdout=log, stderr=log).returncode:
            sys.exit(f"{name} failed; see {log.name}")
    results = resolvent_hpc.open(path.with_suffix(".h5"))
    print(
        f"  {name}: {len(results.grid.points):,} cells, {time.monotonic() - began:.0f} s",
        flush=True,
    )
    return results


def example(name: str) -> dict:
    return yaml.safe_load((ROOT / f"configs/{name}.yaml").read_text())


def compare(
    what: str, found: complex, reference: complex, allowed: float, relative: bool = True
) -> None:
    error = abs(found - reference) / (abs(reference) if relative else 1)
    verdict = "ok" if error <= allowed else "MISSED"
    print(
        f"{verdict:<7}{what}: {found:.6g}, reference {reference:.6g}, "
        f"off by {error:.2g} of {allowed:g} allowed",
        flush=True,
    )
    missed.extend([what] * (not error <= allowed))


def cylinder_flow(reynolds: float, refinement: float) -> dict:
    return {
        "mesh": {"shape": "cylinder", "refinement": refinement},
        "reynolds": reynolds,
        "mach": 0.1,
    }


def wake_length(results: Results) -> float:
    flow, x = results.file["flow"], np.linspace(1, 5, 4001)
    speed = LinearNDInterpolator(results.grid.points, flow["rhou"][()])(x, 0)
    return x[np.argmax(speed > 0)] - 0.5


def onset(name: str, cases: dict[float, dict]) -> tuple[float, float]:
    """The Reynolds number and frequency at zero growth, by linear interpolation."""
    values = np.array(
        [run(f"{name}-{reynolds}", case).eigenvalues[0] for reynolds, case in cases.items()]
    )
    print(f"  eigenvalues {values}")
    reynolds, omega = (np.polyfit(values.real, y, 1)[1] for y in (list(cases), -values.imag))
    return reynolds, omega


def cylinder_steady() -> None:
    results = run("cylinder-40", {"flow": cylinder_flow(40, 1)})
    compare("cylinder, Re 40, drag", results.file["flow/drag"][()], 1.493, 0.02)
    compare("cylinder, Re 40, wake length", wake_length(results), 2.236, 0.02)


def cylinder_onset() -> None:
    cases = {re: {"flow": cylinder_flow(re, 1), "eigen": SHEDDING} for re in (46, 48)}
    reynolds, omega = onset("cylinder", cases)
    compare("cylinder, onset", reynolds, 46.8, 1.0, relative=False)
    compare("cylinder, frequency at onset", omega, 0.733, 0.015)


def cylinder_refinement() -> None:
    for refinement in (0.5, 0.7, 1, 1.4):
        results = run(
            f"cylinder-60-{refinement}", {"flow": cylinder_flow(60, refinement), "eigen": SHEDDING}
        )
        value = results.eigenvalues[0].conjugate()
        print(f"  eigenvalue {value:.5f}, drag {results.file['flow/drag'][()]:.5f}")
    compare("cylinder, Re 60, eigenvalue", value, 0.04684 + 0.74511j, 0.015)


def cylinder_case() -> None:
    results = run("cylinder", example("cylinder"))
    peak = max(results.curve(*results.lines()[0]).peaks(), key=lambda peak: peak.gain)
    compare(
        f"cylinder case, peak (gain {peak.gain:.4g})", peak.omega, -results.eigenvalues[0].imag, 0.1
    )


def foreign_mesh() -> None:
    """Its far field is 8 diameters away, so open-domain values do not apply."""
    if not SAMPLES.is_dir():
        print("skipped foreign-mesh: the sample files are not beside the checkout")
        return
    boundaries = {"wall": "wall", "inlet": "far-field", "outlet": "outflow"}
    flow = {
        "mesh": str(SAMPLES / "inc-cylinder.msh"),
        "reynolds": 60,
        "mach": 0.2,
        "boundaries": boundaries,
    }
    results = run(
        "foreign-mesh",
        {"flow": flow, "eigen": SHEDDING, "resolvent": {"omega": 0.8, "discount": 0.15}},
    )
    print(
        f"  eigenvalue {results.eigenvalues[0]:.5f}, drag {results.file['flow/drag'][()]:.4f}, "
        f"gain {results.gain[0, 0]:.4g}"
    )


def cavity() -> None:
    walls = {side: {"type": "wall", "temperature": 1} for side in ("left", "right", "bottom")}
    flow = {
        "mesh": {"shape": "box", "cells": [80, 80], "stretching": 4},
        "mach": 0.1,
        "boundaries": walls | {"top": {"type": "wall", "temperature": 1, "velocity": [1, 0]}},
    }
    eigen = {"count": 1, "targets": [0.02], "beta": 15.4, "adjoint": False}
    reynolds, _ = onset(
        "cavity", {re: {"flow": flow | {"reynolds": re}, "eigen": eigen} for re in (770, 810)}
    )
    compare("lid-driven cavity, onset", reynolds, 786, 0.03)


def couette() -> None:
    case = example("compressible-couette")
    speeds = 1j * run("couette", case).eigenvalues / 0.1
    for reference in (1.21396512 - 0.01158512j, -0.29157293 - 0.01382113j):
        found = speeds[np.argmin(abs(speeds - reference))]
        compare("compressible Couette, phase speed", found, reference, 1e-3, relative=False)


def naca0012() -> None:
    results = run("naca0012", example("naca0012"))
    flow, unit = results.file["flow"], results.file.attrs["omega_per_strouhal"]
    print(
        f"  mean drag {flow['drag'][()]:.4f}, lift {flow['lift'][()]:.4f}, "
        f"eigenvalues {results.eigenvalues}"
    )
    peaks = {
        line: max(results.curve(*line).peaks(), key=lambda peak: peak.gain, default=None)
        for line in results.lines()
    }
    for (beta, discount), peak in peaks.items():
        print(
            f"  beta {beta:.4g}, discount {discount:g}: "
            + (f"peak {peak.gain:.4g} at St {peak.omega / unit:.4f}" if peak else "no peak")
        )
    compare(
        "NACA0012, Strouhal number of the peak",
        peaks[min(peaks)].omega / unit,
        flow["shedding_omega"][()] / unit,
        0.1,
    )


def naca0012_sparse() -> None:
    """Free to go anywhere, and confined to the wall. The mean flow is that of `naca0012`."""
    sweep = {"omega": 4.4, "discount": 0.15, "method": "sparse", "modes": 1}
    for name, window in (("free", None), ("wall", {"boundary": "airfoil"})):
        case = {"flow": example("naca0012")["flow"], "resolvent": sweep}
        results = run(f"naca0012-{name}", case | {"forcing": {"window": window}})
        table = TABLES["actuators"].columns(results, [0])
        print(aligned(table, digits=4))
    x, y = table["x"][0], table["y"][0]
    surface = 0.6 * (0.2969 * abs(x) ** 0.5 + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x))
    compare("NACA0012, the actuator's height", abs(y), surface, 0.01, relative=False)


def imported() -> None:
    """A transonic Euler solution from SU2, in SI units, interpolated to a viscous C-mesh."""
    if not SAMPLES.is_dir():
        print("skipped imported: the sample files are not beside the checkout")
        return
    folder = SAMPLES / "naca0012_su2"
    scales = {"density": 1.225, "velocity": 272.24, "temperature": 288.15}
    flow = {
        "mesh": str(folder / "unsteady_naca0012_mesh.su2"),
        "reynolds": 1000,
        "mach": 0.8,
        "angle_of_attack": 1.25,
        "boundaries": {"airfoil": "symmetry", "farfield": "far-field"},
        "base_flow": {
            "file": str(folder / "solution_flow.csv"),
            "scales": scales,
            "outside": "free-stream",
        },
    }
    results = run(
        "imported", {"flow": flow, "resolvent": {"omega": [1, 2], "discount": 1, "modes": 1}}
    )
    source = np.genfromtxt(folder / "solution_flow.csv", delimiter=",", skip_header=1)
    print(f"  gains {results.gain[:, 0]}")
    compare(
        "imported flow, lowest density",
        results.file["flow/rho"][()].min(),
        source[:, 3].min() / 1.225,
        0.02,
    )


STUDIES: list[Callable[[], None]] = [
    cylinder_steady,
    cylinder_onset,
    cylinder_refinement,
    cylinder_case,
    foreign_mesh,
    cavity,
    couette,
    naca0012,
    naca0012_sparse,
    imported,
]


def main() -> None:
    studies = {study.__name__.replace("_", "-"): study for study in STUDIES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="STUDY", help=f"of: {', '.join(studies)}")
    names = parser.parse_args().names or list(studies)
    if unknown := set(names) - set(studies):
        parser.error(f"no study is called {unknown.pop()}")
    WORK.mkdir(parents=True, exist_ok=True)
    for name in names:
        studies[name]()
    sys.exit(f"missed: {'; '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
