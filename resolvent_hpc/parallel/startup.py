"""Find a complex PETSc with MUMPS and start it. Importing this module loads no numerics."""

import importlib.machinery
import importlib.util
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from resolvent_hpc.errors import InputError

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK")
# These spare a lone Open MPI process the helper daemon and the search for a fabric.
WITHOUT_A_LAUNCHER = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1"}
HOW_TO_INSTALL = (
    "On Debian run scripts/setup, or install python3-petsc4py-complex and "
    "python3-slepc4py-complex; in conda install 'petsc=*=*complex*' petsc4py slepc4py; on a "
    "cluster load a PETSc configured with --with-scalar-type=complex --download-mumps "
    "--download-scalapack, and its SLEPc."
)


def launcher_rank() -> int | None:
    """This process's rank according to its MPI launcher; None if there is no launcher."""
    return next((int(os.environ[name]) for name in RANK_VARIABLES if name in os.environ), None)


def limit_threads() -> None:
    """One BLAS thread a rank, unless the user chose. Call before NumPy is imported."""
    if not any(name in os.environ for name in THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def prefer_debian_complex(library: str) -> None:
    """Put Debian's complex build on the path, unless the user has selected a build."""
    package = f"{library}4py"
    found = importlib.util.find_spec(package)
    if found is not None:
        is_debian_default = str(found.origin).startswith(f"/usr/lib/{library}/")
        if f"{library.upper()}_DIR" in os.environ or not is_debian_default:
            return
    suffix = importlib.machinery.EXTENSION_SUFFIXES[0]
    pattern = f"{library}[0-9]*/*-complex/lib/python3/dist-packages/{package}/lib/*{suffix}"
    builds = sorted(Path(f"/usr/lib/{library}dir").glob(pattern))
    if builds:
        sys.path.insert(0, str(builds[-1].parents[2]))


def start_mpi() -> None:
    alone = {} if launcher_rank() is not None else WITHOUT_A_LAUNCHER
    added = {name: value for name, value in alone.items() if name not in os.environ}
    os.environ.update(added)
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(f"mpi4py cannot be imported ({error}). {HOW_TO_INSTALL}") from error
    finally:
        for name in added:  # or a job that this process starts would inherit them
            os.environ.pop(name, None)
    if MPI.COMM_WORLD.size > 1:
        os.environ.setdefault("H5PY_ALWAYS_USE_MPI", "1")  # Debian's h5py overlooks srun
    elif launcher_rank():
        raise InputError(
            "the launcher started several processes, but MPI sees each one alone. Use the "
            f"mpirun that belongs to mpi4py's library ({MPI.get_vendor()[0]})."
        )


def start_petsc(arguments: Sequence[str] = ()) -> None:
    """Initialize MPI, PETSc and SLEPc, or say what is wrong with them."""
    start_mpi()
    prefer_debian_complex("petsc")
    prefer_debian_complex("slepc")
    try:
        import petsc4py

        petsc4py.init(["resolvent-hpc", *arguments])
        from petsc4py import PETSc
    except ImportError as error:
        raise InputError(f"petsc4py cannot be imported ({error}). {HOW_TO_INSTALL}") from error
    scalar = PETSc.ScalarType(0).dtype.name
    if scalar != "complex128":
        raise InputError(
            f"the PETSc in {Path(petsc4py.__file__).parent} has {scalar} scalars, and resolvents "
            f"need complex ones in double precision. Unset PETSC_DIR and SLEPC_DIR, or point "
            f"them at a complex build. {HOW_TO_INSTALL}"
        )
    if not PETSc.Sys.hasExternalPackage("mumps"):
        raise InputError(f"this PETSc was built without MUMPS. {HOW_TO_INSTALL}")
    try:
        from slepc4py import SLEPc  # noqa: F401
    except ImportError as error:
        raise InputError(f"slepc4py cannot be imported ({error}). {HOW_TO_INSTALL}") from error
