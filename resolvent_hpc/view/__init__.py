"""Turn a results file into tables and pictures. Needs neither PETSc nor MPI."""
