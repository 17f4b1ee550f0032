"""One reader for each input format. None imports PETSc or MPI."""
