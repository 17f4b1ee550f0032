"""PETSc start-up, rank groups, distributed blocks and the factorization."""
