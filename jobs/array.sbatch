#!/bin/bash
# A job array over ranges of time: task i takes YEARS years, from FIRST_YEAR + i YEARS on, and writes
# to OUTPUT/FROM-TO. Further words go to the program.
#SBATCH --job-name=orbkrig-array
#SBATCH --array=0-3
#SBATCH --ntasks=2
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:10:00
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append

# shellcheck source=jobs/common.sh
source "${jobs:=${ORBKRIG_JOBS:-$SLURM_SUBMIT_DIR/jobs}}/common.sh"

from=$((${FIRST_YEAR:-1958} + SLURM_ARRAY_TASK_ID * ${YEARS:=5}))
to=$((from + YEARS - 1))
[ -n "${JOB:-}" ] || set -- --set train.sample=10000 "$@"
run_to_the_end "${JOB:-$jobs/../input/heights.yaml}" \
    --set "data.select.time={from: $from-01, to: $to-12}" --set "output=${OUTPUT:-out/array}/$from-$to" "$@"
