
# Each array task runs one shard. The first also submits this script again, to merge them all.
shards=@shards@
stem=@stem@
if [[ ${1:-} == merge ]]; then
    exec "$python" -m sdv_mpi merge "$stem".shard-*-of-$shards.nc @merge_options@
fi
if [[ $SLURM_ARRAY_TASK_ID == "$SLURM_ARRAY_TASK_MIN" && ! ${SLURM_RESTART_COUNT:-} ]]; then
    sbatch --job-name="$SLURM_JOB_NAME-merge" --partition="$SLURM_JOB_PARTITION" \
        ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} --array=0 --nodes=1 --ntasks=1 \
        --dependency="afterok:$SLURM_ARRAY_JOB_ID" --kill-on-invalid-dep=yes "$0" merge
fi
options+=(--shard="$SLURM_ARRAY_TASK_ID/$shards")
options+=(--output="$stem.shard-$SLURM_ARRAY_TASK_ID-of-$shards.nc")
job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
