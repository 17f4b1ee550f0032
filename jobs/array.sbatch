#!/bin/bash
# A sweep in shards. Run this file with bash: it submits itself as a job array, and again as a
# job that merges the shards. The same command resumes what is unfinished.
#   bash array.sbatch CASE.yaml RESULTS.h5 [flags of run]
#SBATCH --job-name=resolvent

# ---- site settings: begin ----
##SBATCH --account=ACCOUNT
##SBATCH --partition=PARTITION
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=32
#SBATCH --mem=0
#SBATCH --time=04:00:00
# Seconds of warning, which must cover one factorization.
#SBATCH --signal=B:USR1@600
# module load openmpi
program=$HOME/resolvent-hpc/.venv/bin/resolvent-hpc
launcher=(mpirun) # or (srun --mpi=pmix)
shards=8
merge_job=(--nodes=1 --ntasks-per-node=1 --mem=8G --time=01:00:00)
# ---- site settings: end ----

set -euo pipefail

case ${1:-} in
--as-shard)
  # The launcher replaces this shell, so it gets the warning and forwards it to the ranks.
  exec "${launcher[@]}" "$program" run "$2" -o "$3" --shard "$SLURM_ARRAY_TASK_ID/$shards" "${@:4}"
  ;;
--as-merge)
  exec "$program" merge "${2%.h5}".shard-*-of-"$shards".h5 -o "$2" "${@:3}"
  ;;
esac

refuse() {
  echo "$*" >&2
  exit 2
}

[[ ${2:-} == *.h5 ]] || refuse "usage: bash array.sbatch CASE.yaml RESULTS.h5 [flags of run]"
[[ -f $1 ]] || refuse "error: there is no case file $1."
overwrite=
for word in "${@:3}"; do
  [[ $word != --overwrite ]] || overwrite=$word
done
[[ ! -e $2 || -n $overwrite ]] || refuse "error: $2 exists. Name another file, or add --overwrite."

array=$(sbatch --parsable --array="0-$((shards - 1))" --output=%x-%A_%a.out "$0" --as-shard "$@")
array=${array%%;*} # a cluster's name may follow the number
# Not afterok: a shard with failed points can be merged, and merge names any that cannot.
merge=$(sbatch --parsable --dependency="afterany:$array" --output=%x-%j-merge.out \
  "${merge_job[@]}" "$0" --as-merge "$2" ${overwrite:+"$overwrite"})
echo "submitted array $array of $shards shards, and merge job ${merge%%;*}"
