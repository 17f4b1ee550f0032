"""The `doctor` command: what is installed, what is missing, and how to mend it."""

import importlib
import os
import platform
import shutil
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

from resolvent_hpc import __version__
from resolvent_hpc.errors import Exit, InputError
from resolvent_hpc.parallel import startup

PACKAGES = {"numpy": "numpy", "scipy": "scipy", "yaml": "PyYAML", "pydantic": "pydantic"}


def doctor(_: Namespace) -> int:
    os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")  # see the h5py that a parallel run gets
    checks: dict[str, Callable[[], str]] = {
        "resolvent-hpc": lambda: __version__,
        "Python": lambda: f"{platform.python_version()}, {sys.executable}",
        **{name: partial(_version, module, name) for module, name in PACKAGES.items()},
        "MPI": _mpi,
        "PETSc, SLEPc": _petsc,
        "MUMPS": _mumps,
        "h5py": _hdf5,
        "BLAS threads": _threads,
        "memory": _memory,
    }
    lines, faults = [], set()
    for name, check in checks.items():
        try:
            lines.append(f"ok       {name:<14}{check()}")
        except InputError as fault:
            lines.append(f"MISSING  {name:<14}{'see above' if str(fault) in faults else fault}")
            faults.add(str(fault))
    if not startup.launcher_rank():
        print("\n".join(lines), flush=True)
    return Exit.BAD_INPUT if faults else Exit.DONE


def _version(module: str, name: str) -> str:
    try:
        return importlib.import_module(module).__version__
    except ImportError as error:
        raise InputError(f"{error}. Run scripts/setup, or pip install {name}.") from None


def _mpi() -> str:
    startup.start_mpi()
    from mpi4py import MPI

    vendor, version = MPI.get_vendor()
    launcher = next(filter(None, map(shutil.which, ("mpirun", "mpiexec", "srun"))), None)
    found = launcher or "no mpirun on PATH (install openmpi-bin, or load the MPI module)"
    text = f"{vendor} {'.'.join(map(str, version))}, ranks: {MPI.COMM_WORLD.size}, {found}"
    if vendor == "Open MPI" and os.geteuid() == 0 and "OMPI_ALLOW_RUN_AS_ROOT" not in os.environ:
        text += "; as root, mpirun needs --allow-run-as-root"
    return text


def _petsc() -> str:
    startup.start_petsc()
    from petsc4py import PETSc
    from slepc4py import SLEPc

    versions = ", ".join(".".join(map(str, lib.Sys.getVersion())) for lib in (PETSc, SLEPc))
    indices = PETSc.IntType(0).dtype
    return f"{versions}, complex scalars, {indices} indices, {Path(PETSc.__file__).parent.parent}"


def _mumps() -> str:
    """A real solve, since a BLAS that does not suit the processor gives wrong numbers."""
    startup.start_petsc()
    import numpy as np
    import scipy.sparse as sp
    from mpi4py import MPI

    from resolvent_hpc.parallel.blocks import column_norms, random_block
    from resolvent_hpc.parallel.rows import Rows, share
    from resolvent_hpc.system.pencil import Pencil

    size, world = 200, MPI.COMM_WORLD
    mine = share(size, world)
    operator = Rows(sp.csr_matrix(random_block(mine, size, (0,))), mine.start, (size, size))
    pencil = Pencil([operator], None, world)
    pencil.factorize(50j, 0)
    block = random_block(mine, 3, (1,))
    misfits = [pencil.apply(pencil.solve(block, side), side) - block for side in (False, True)]
    error = np.max(column_norms(np.hstack(misfits), world)) / np.sqrt(size)
    pencil.destroy()
    if not error < 1e-10:
        raise InputError(
            f"a test solve is wrong by {error:.0e}. Try another BLAS, or set OPENBLAS_CORETYPE."
        )
    return f"forward and adjoint test solves are right to {error:.0e}"


def _hdf5() -> str:
    version = _version("h5py", "h5py")
    import h5py

    if h5py.get_config().mpi:
        return f"{version}, parallel"
    shadows = (
        Path("/usr/lib/python3/dist-packages/h5py/_debian_h5py_mpi").exists()
        and "site-packages" in h5py.__file__
    )
    remedy = (
        "pip uninstall h5py to use Debian's parallel one"
        if shadows
        else "a parallel build is faster"
    )
    return f"{version}, serial: one rank writes for all ({remedy})"


def _threads() -> str:
    return " ".join(f"{n}={os.environ[n]}" for n in startup.THREAD_VARIABLES if n in os.environ)


def _memory() -> str:
    from resolvent_hpc.parallel.memory import memory_pools
    from resolvent_hpc.study.report import amount

    return f"{amount(min(memory_pools().values()))} available"
