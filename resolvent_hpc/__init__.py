"""Parallel resolvent and global stability analysis."""

from resolvent_hpc.api import open, run
from resolvent_hpc.errors import InputError, Stopped
from resolvent_hpc.parallel.startup import start_petsc

__all__ = ["InputError", "Stopped", "open", "run", "start_petsc"]
__version__ = "0.1.0"
