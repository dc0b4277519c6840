#!/bin/bash
# sdv_mpi: Lid-driven cavity in 3D
# Submit it with `sbatch FILE`. Anything after FILE is passed on as options, such as `-M 400`.
# Shortly before its time limit the job saves its work and requeues itself, until it is done.
#SBATCH --job-name=cavity3d
# 128 ranks share each realization, in 8 teams.
#SBATCH --ntasks=1024
# SITE: these three are for nodes of 64 cores and 256.0 GB.
#SBATCH --nodes=16
#SBATCH --ntasks-per-node=64
#SBATCH --mem=244140M
# Keep --time well above the 47 minutes that --signal leaves for saving.
#SBATCH --time=1:35:00
#SBATCH --output=%x-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@2820

# SITE: the partition and account. Remove one # to use a line.
##SBATCH --partition=compute
##SBATCH --account=project
# SITE: make Python and MPI available.
# module load python openmpi
# SITE: the Python that has sdv_mpi.
python=python
# SITE: `srun --mpi=pmi2` for MPICH and Intel MPI, `srun --mpi=pmix` for Open MPI, or `mpirun`.
launcher=${SDV_MPI_LAUNCHER:-srun --mpi=pmi2}

options=(jobs/cavity3d.toml '--set=mesh.cells=[200,200,200]' --output=cavity3d.nc)
job=$SLURM_JOB_ID

# A launcher that is a shell script, as Intel MPI's mpirun is, would die of a signal that it does
# not catch. So its children get it instead.
pass_on() {
    local child
    if [[ $(readlink "/proc/$1/exe") == */@(ba|da|k|z|)sh ]] && pgrep -P "$1" > /dev/null &&
        ! ((0x$(ps -o caught= -p "$1") >> ($(kill -l USR1) - 1) & 1)); then
        for child in $(pgrep -P "$1"); do pass_on "$child"; done
    else
        kill -USR1 "$1"
    fi
}

# During a GraceTime the job still runs, and SLURM may have signalled only the ranks.
preempted() {
    [[ $(scontrol show job "$job") == *JobState=RUNNING*PreemptTime=[!N]* ]]
}

# The shell waits in the background so that it can pass SLURM's warning on, and then requeue.
warned=
trap 'warned=yes; pass_on "$pid"' USR1
trap : TERM  # on scancel, give the ranks time to save
$launcher "$python" -m sdv_mpi "${options[@]}" --resume "$@" &
pid=$!
while kill -0 "$pid" 2>/dev/null; do wait "$pid"; done
wait "$pid"
status=$?

# 3 means stopped and resumable; above that, the warning came before the ranks were listening.
if [[ $warned && $status -ge 3 ]] || { ((status)) && preempted; }; then
    scontrol requeue "$job"
fi
exit "$status"
