#!/bin/bash
# @title@
# Submit it with `sbatch FILE`. Anything after FILE is passed on as options, such as `-M 400`.
# Shortly before its time limit the job saves its work and requeues itself, until it is done.
#SBATCH --job-name=@name@
@resources@
#SBATCH --time=@time@
@array_header@#SBATCH --output=%x-@job_id@.log
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --signal=B:USR1@@warning@

# SITE: the partition and account. Remove one # to use a line.
##SBATCH --partition=compute
##SBATCH --account=project
# SITE: make Python and MPI available.
# module load python openmpi
# SITE: the Python that has sdv_mpi.
python=@python@
# SITE: `srun --mpi=pmi2` for MPICH and Intel MPI, `srun --mpi=pmix` for Open MPI, or `mpirun`.
launcher=${SDV_MPI_LAUNCHER:-srun --mpi=pmi2}

options=(@options@)
job=$SLURM_JOB_ID
@array_body@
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
