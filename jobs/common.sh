# shellcheck shell=bash
# What the batch scripts share. They set `jobs` to this folder first.

# A warning that comes before the program starts would end the shell.
trap : USR1

# shellcheck source=jobs/site.sh
source "${ORBKRIG_SITE:-${jobs:?}/site.sh}"
load_modules
set -euo pipefail

for found in "$jobs/../build/orbkrig" "$jobs/../../../bin/orbkrig" "$(command -v orbkrig || echo orbkrig)"; do
    [ -n "${ORBKRIG:-}" ] || [ ! -x "$found" ] || ORBKRIG=$found
done
: "${ORBKRIG:?found no program; run make, or set ORBKRIG in site.sh}"

# srun does not inherit --cpus-per-task in every version of SLURM.
export SRUN_CPUS_PER_TASK=${SLURM_CPUS_PER_TASK:-1}
export OMP_NUM_THREADS=$SRUN_CPUS_PER_TASK OPENBLAS_NUM_THREADS=$SRUN_CPUS_PER_TASK
read -ra launcher <<<"$LAUNCHER"

launch() {
    "${launcher[@]}" "$ORBKRIG" "$@"
}

# A job that was cancelled stays so.
may_requeue() {
    [ "${SLURM_RESTART_COUNT:-0}" -lt "${MOST_RESTARTS:-20}" ] &&
        scontrol show job "$1" | grep -E 'JobState=RUNNING|Reason=TimeLimit' >/dev/null
}

# Runs a job file from its checkpoint, if it has one. SLURM's warning of the time limit goes to this
# shell alone, which passes it on. A run that stops with a checkpoint goes back in the queue.
run_to_the_end() {
    local pid status id=$SLURM_JOB_ID
    [ -z "${SLURM_ARRAY_JOB_ID:-}" ] || id=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    "${launcher[@]}" "$ORBKRIG" run "$@" --resume &
    pid=$!
    trap 'kill -USR1 "$pid" 2>/dev/null || true' USR1 TERM
    while :; do
        wait "$pid" && status=0 || status=$?
        kill -0 "$pid" 2>/dev/null || break
    done
    wait "$pid" && status=0 || status=$?
    if [ "$status" -eq 75 ] && may_requeue "$id"; then
        scontrol requeue "$id"
    fi
    return "$status"
}
