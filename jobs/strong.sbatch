#!/bin/bash
# Strong scaling: the same problems on 1, 2, 4 and so on up to all tasks.
#   jobs/submit --ntasks=256 --exclusive jobs/strong.sbatch --ranks 16,64,256 --paths dense --size 100000
#SBATCH --job-name=orbkrig-strong
#SBATCH --ntasks=2
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00

# shellcheck source=jobs/common.sh
source "${jobs:=${ORBKRIG_JOBS:-$SLURM_SUBMIT_DIR/jobs}}/common.sh"

launch scale -o out/strong "$@"
