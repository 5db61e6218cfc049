# shellcheck shell=bash
# All that differs from one cluster to another. ORBKRIG_SITE names another file of this form.

# Loads the modules that the program was built with.
load_modules() {
    : # module load openmpi openblas scalapack netcdf-c petsc
}

# Where jobs go. Empty leaves it to SLURM.
export SBATCH_PARTITION=${SBATCH_PARTITION:-}
export SBATCH_ACCOUNT=${SBATCH_ACCOUNT:-}

# Starts one rank for each task: srun with the MPI's plugin, or else mpirun.
export LAUNCHER=${LAUNCHER:-srun --mpi=pmix}

# The program. Empty takes the one that was built or installed with these scripts.
export ORBKRIG=${ORBKRIG:-}

# How often a job may put itself back in the queue.
export MOST_RESTARTS=${MOST_RESTARTS:-20}
