#!/bin/bash
# Weak scaling: problems that grow with the ranks, so that each keeps its memory.
#   jobs/submit --ntasks=256 --exclusive jobs/weak.sbatch
#SBATCH --job-name=orbkrig-weak
#SBATCH --ntasks=2
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00

# shellcheck source=jobs/common.sh
source "${jobs:=${ORBKRIG_JOBS:-$SLURM_SUBMIT_DIR/jobs}}/common.sh"

launch scale --weak -o out/weak "$@"
