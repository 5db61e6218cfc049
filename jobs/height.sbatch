#!/bin/bash
# The main job. Submit it from the project's root, after `make`: sbatch jobs/height.sbatch
# Further words go to the program, as in --set train.sample=8000.
#SBATCH --job-name=orbkrig-height
#SBATCH --ntasks=2
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:10:00
set -euo pipefail

mpirun build/orbkrig run input/height.yaml "$@"
