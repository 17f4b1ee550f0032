#!/bin/bash
# One job on several nodes. It stops cleanly before its wall time; submit it again to resume.
#   sbatch single.sbatch CASE.yaml RESULTS.h5 [flags of run]
#SBATCH --job-name=resolvent
#SBATCH --output=%x-%j.out

# ---- site settings: begin ----
##SBATCH --account=ACCOUNT
##SBATCH --partition=PARTITION
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --mem=0
#SBATCH --time=12:00:00
# Seconds of warning, which must cover one factorization.
#SBATCH --signal=B:USR1@600
# module load openmpi
program=$HOME/resolvent-hpc/.venv/bin/resolvent-hpc
launcher=(mpirun) # or (srun --mpi=pmix)
# ---- site settings: end ----

set -euo pipefail
if (($# < 2)) || [[ $2 == -* ]]; then
  echo "usage: sbatch single.sbatch CASE.yaml RESULTS.h5 [flags of run]" >&2
  exit 2
fi

# The launcher replaces this shell, so it gets the warning and forwards it to the ranks.
exec "${launcher[@]}" "$program" run "$1" -o "$2" "${@:3}"
