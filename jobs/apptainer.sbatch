#!/bin/bash
# One job with every rank in the Apptainer image. Submit it again to resume.
#   sbatch apptainer.sbatch CASE.yaml RESULTS.h5 [flags of run]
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
# module load apptainer
image=$HOME/resolvent-hpc.sif
launcher=(srun --mpi=pmix) # or (mpirun), if it matches the Open MPI in the image
folders=(--bind "$PWD")    # add a --bind for inputs or results outside this folder
# ---- site settings: end ----

set -euo pipefail
if (($# < 2)) || [[ $2 == -* ]]; then
  echo "usage: sbatch apptainer.sbatch CASE.yaml RESULTS.h5 [flags of run]" >&2
  exit 2
fi

# No --cleanenv: the ranks find each other through the launcher's variables.
exec "${launcher[@]}" apptainer exec "${folders[@]}" "$image" \
  resolvent-hpc run "$1" -o "$2" "${@:3}"
