#!/bin/bash
# The full-size wing: writes the case and its mesh here, then runs it as requeue.sbatch does.
#   sbatch wing.sbatch [flags of run]
#SBATCH --job-name=wing
#SBATCH --output=%x-%j.out
#SBATCH --open-mode=append
#SBATCH --requeue

# ---- site settings: begin ----
##SBATCH --account=ACCOUNT
##SBATCH --partition=PARTITION
#SBATCH --nodes=8
#SBATCH --ntasks-per-node=64
#SBATCH --mem=0
# One pass of time-stepping must fit into the wall time.
#SBATCH --time=12:00:00
#SBATCH --signal=B:USR1@600
# The modules and the launcher are those of this script:
requeue=$HOME/resolvent-hpc/jobs/requeue.sbatch
program=$HOME/resolvent-hpc/.venv/bin/resolvent-hpc
python=$HOME/resolvent-hpc/.venv/bin/python # with gmsh
# ---- site settings: end ----

[[ -e wing-full.yaml ]] || "$program" example wing-full || exit
if [[ ! -e wing-full.msh ]]; then # named only when it is whole
  "$python" data/wing_mesh.py wing-full.new.msh --refinement 6 --reach 15 || exit
  mv wing-full.new.msh wing-full.msh
fi
exec bash "$requeue" wing-full.yaml wing-full.h5 "$@"
