#!/bin/bash
# The main job: jobs/submit jobs/height.sbatch
# Further words go to the program, as in --set train.sample=8000. For a job file of your own, set
# JOB, and give the request that `orbkrig check` prints before the script's name.
#SBATCH --job-name=orbkrig-height
#SBATCH --ntasks=2
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:10:00
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append

# shellcheck source=jobs/common.sh
source "${jobs:=${ORBKRIG_JOBS:-$SLURM_SUBMIT_DIR/jobs}}/common.sh"

run_to_the_end "${JOB:-$jobs/../input/height.yaml}" "$@"
