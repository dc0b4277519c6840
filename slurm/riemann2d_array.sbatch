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
    trap '' USR1  # a merge cannot resume, so it may as well use its last minutes
    exec "$python" -m sdv_mpi merge "$stem".shard-*-of-$shards.nc --output=riemann2d.nc "${@:2}"
fi

# The merge needs no more than one rank, and gets what this job got, sbatch's own options included.
submit_merge() {
    local limit qos reservation features word request force=
    local memory=${SLURM_MEM_PER_CPU:-${SLURM_MEM_PER_NODE:-}}
    IFS=';' read -r limit qos reservation features \
        < <(squeue --noheader --jobs="${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" -o '%l;%q;%v;%f')
    request=(--partition="$SLURM_JOB_PARTITION" --cpus-per-task="${SLURM_CPUS_PER_TASK:-1}")
    for word in time="$limit" qos="$qos" reservation="$reservation" constraint="$features" \
        account="${SLURM_JOB_ACCOUNT:-}" "mem${SLURM_MEM_PER_CPU:+-per-cpu}=$memory"; do
        [[ $word == *= || $word == *"=(null)" ]] || request+=("--$word")
    done
    for word; do [[ $word == --force ]] && force=--force; done
    sbatch "${request[@]}" --job-name="$SLURM_JOB_NAME-merge" --array=0 --nodes=1 --ntasks=1 \
        --dependency="afterok:$SLURM_ARRAY_JOB_ID,singleton" --kill-on-invalid-dep=yes \
        "$0" merge $force
}

# Only the queue knows whether an earlier start got this far: a failed launch is a restart too.
if [[ $SLURM_ARRAY_TASK_ID == "$SLURM_ARRAY_TASK_MIN" ]] &&
    ! squeue --noheader --user="$UID" -o '%j %E' | grep -q -- "-merge .*afterok:${SLURM_ARRAY_JOB_ID}_"
then
    submit_merge "$@"
fi
options+=(--shard="$SLURM_ARRAY_TASK_ID/$shards")
options+=(--output="$stem.shard-$SLURM_ARRAY_TASK_ID-of-$shards.nc")
job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID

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
