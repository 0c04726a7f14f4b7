#!/usr/bin/env bash
# The job that `vrr-hpc submit --analyse` chains to a sweep.
#
#   sbatch --dependency=afterok:SWEEP slurm/analyse.sbatch PYTHON STORE DIR
#
#SBATCH --ntasks=1
#SBATCH --kill-on-invalid-dep=yes
#SBATCH --open-mode=append

exec "$1" -P -m vrr_hpc analyse --out="$3" -- "$2"
