#!/bin/bash
# A sweep longer than the wall time. The job stops before each limit and requeues itself.
#   sbatch requeue.sbatch CASE.yaml RESULTS.h5 [flags of run]
#SBATCH --job-name=resolvent
#SBATCH --output=%x-%j.out
#SBATCH --open-mode=append
#SBATCH --requeue

# ---- site settings: begin ----
##SBATCH --account=ACCOUNT
##SBATCH --partition=PARTITION
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --mem=0
#SBATCH --time=04:00:00
# Seconds of warning, which must cover one factorization.
#SBATCH --signal=B:USR1@600
# module load openmpi
program=$HOME/resolvent-hpc/.venv/bin/resolvent-hpc
launcher=(mpirun) # or (srun --mpi=pmix)
max_requeues=20
# ---- site settings: end ----

set -uo pipefail
warnings=0 pid='' requeues=${SLURM_RESTART_COUNT:-0}
trap 'warnings=$((warnings + 1)); [[ -z $pid ]] || kill -USR1 "$pid" 2>/dev/null' USR1

# Arguments: the exit status, and the reason.
give_up() {
  echo "job: giving up: ${*:2}" >&2
  exit "$1"
}

if (($# < 2)) || [[ $2 == -* ]]; then
  give_up 2 "usage: sbatch requeue.sbatch CASE.yaml RESULTS.h5 [flags of run]"
fi
results=$2
for word in "${@:3}"; do
  [[ $word != --overwrite ]] ||
    give_up 2 "--overwrite would start afresh at every requeue. Remove $results instead."
done

# Changes with each point, eigenvalue target, pass of time-stepping and step of a base flow.
progress() {
  {
    "$program" show "$results" --csv | awk -F, 'NR > 1 && $4 != "nan"' # a failed point's gain
    "$program" show "$results" --eigen
    "$program" show "$results" --table growth | grep converged
    ls -l --full-time -- "$results.parts"/*.h5 "$(dirname -- "$results")"/base-flow-*.h5
  } 2>/dev/null | cksum
}

before=$(progress)
((warnings == 0)) || give_up 75 "the warning came before the run began. Raise --time."
echo "job: attempt $((requeues + 1)) began at $(date)"
# In the background, since a shell runs no trap while it waits for a foreground command.
"${launcher[@]}" "$program" run "$1" -o "$results" "${@:3}" &
pid=$!
seen=-1
while ((seen != warnings)); do # a signal ends the wait, but not yet the run
  seen=$warnings
  wait "$pid"
  status=$?
done
pid=''

((status == 75)) || exit "$status"
((warnings > 0)) ||
  give_up 75 "the run stopped for another reason than the wall time (see above). Submit it again."
[[ $(progress) != "$before" ]] ||
  give_up 75 "this attempt finished no point and saved no checkpoint. Raise --time or add nodes."
((requeues < max_requeues)) ||
  give_up 75 "max_requeues ($max_requeues) is reached. Submit the job again to go on."
echo "job: requeueing"
scontrol requeue "$SLURM_JOB_ID" || give_up 75 "SLURM refused to requeue. Submit the job again."
