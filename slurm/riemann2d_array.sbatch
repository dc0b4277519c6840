#!/bin/bash
# sdv_mpi: Four-quadrant Riemann problem without collisions
# Submit it with `sbatch FILE`. Anything after FILE is passed on as options, such as `-M 400`.
# Shortly before its time limit the job saves its work and requeues itself, until it is done.
#SBATCH --job-name=riemann2d
#SBATCH --ntasks=10
#SBATCH --mem-per-cpu=400M
#SBATCH --time=0:10:00
#SBATCH --array=0-4
#SBATCH --output=%x-%A_%a.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@120

# SITE: the partition and account. Remove one # to use a line.
##SBATCH --partition=compute
##SBATCH --account=project
# SITE: make Python and MPI available.
# module load python openmpi
# SITE: the Python that has sdv_mpi.
python=python
# SITE: `srun --mpi=pmi2` for MPICH and Intel MPI, `srun --mpi=pmix` for Open MPI, or `mpirun`.
launcher=${SDV_MPI_LAUNCHER:-srun --mpi=pmi2}

options=(riemann2d)
job=$SLURM_JOB_ID

# Each array task runs one shard. The first also submits this script again, to merge them all.
shards=5
stem=riemann2d
if [[ ${1:-} == merge ]]; then
    exec "$python" -m sdv_mpi merge "$stem".shard-*-of-$shards.nc --output=riemann2d.nc
fi
if [[ $SLURM_ARRAY_TASK_ID == "$SLURM_ARRAY_TASK_MIN" && ! ${SLURM_RESTART_COUNT:-} ]]; then
    sbatch --job-name="$SLURM_JOB_NAME-merge" --partition="$SLURM_JOB_PARTITION" \
        ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} --array=0 --nodes=1 --ntasks=1 \
        --dependency="afterok:$SLURM_ARRAY_JOB_ID" --kill-on-invalid-dep=yes "$0" merge
fi
options+=(--shard="$SLURM_ARRAY_TASK_ID/$shards")
options+=(--output="$stem.shard-$SLURM_ARRAY_TASK_ID-of-$shards.nc")
job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

# The shell waits in the background so that it can pass SLURM's warning on, and then requeue.
warned=
trap 'warned=yes; kill -USR1 "$pid"' USR1
trap : TERM  # on scancel, give the ranks time to save
$launcher "$python" -m sdv_mpi "${options[@]}" --resume "$@" &
pid=$!
while kill -0 "$pid" 2>/dev/null; do wait "$pid"; done
wait "$pid"
status=$?

# 3 means stopped and resumable; above that, the warning came before the ranks were listening.
if [[ $warned && $status -ge 3 ]]; then
    scontrol requeue "$job"
fi
exit "$status"
