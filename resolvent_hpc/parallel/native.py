"""The few PETSc functions that petsc4py does not wrap in every supported release."""

import ctypes

from petsc4py import PETSc

# Symbols resolve through the extension module to the very libpetsc that it is linked with.
_library = ctypes.CDLL(PETSc.__file__)


def _call(name: str, *arguments: object) -> None:
    code = getattr(_library, name)(*arguments)
    if code:
        raise PETSc.Error(code)


def _handle(matrix: PETSc.Mat) -> ctypes.c_void_p:
    return ctypes.c_void_p(matrix.handle)


def _default_factor_info() -> object:
    return (ctypes.c_double * 64)()  # a zeroed MatFactorInfo, with room to spare


def lu_symbolic(factor: PETSc.Mat, matrix: PETSc.Mat) -> None:
    _call(
        "MatLUFactorSymbolic", _handle(factor), _handle(matrix), None, None, _default_factor_info()
    )


def lu_numeric(factor: PETSc.Mat, matrix: PETSc.Mat) -> None:
    _call("MatLUFactorNumeric", _handle(factor), _handle(matrix), _default_factor_info())


def option_was_used(name: str) -> bool:
    used = ctypes.c_int(0)
    _call("PetscOptionsUsed", None, name.encode(), ctypes.byref(used))
    return bool(used.value)
