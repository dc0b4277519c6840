
# Each array task runs one shard. The first also submits this script again, to merge them all.
shards=@shards@
stem=@stem@
if [[ ${1:-} == merge ]]; then
    trap '' USR1  # a merge cannot resume, so it may as well use its last minutes
    exec "$python" -m sdv_mpi merge "$stem".shard-*-of-$shards.nc @merge_options@ "${@:2}"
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
