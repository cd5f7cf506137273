from dask_jobqueue import SLURMCluster

import batch

if __name__ == "__main__":
    lifetime = ["--lifetime", "230m", "--lifetime-stagger", "5m"]  # Workers retire before their job is cut off.
    with SLURMCluster(
        cores=16, processes=16, memory="16GB", walltime="04:00:00", worker_extra_args=lifetime
    ) as cluster:
        cluster.adapt(minimum_jobs=20, maximum_jobs=20)
        batch.sweep_file("examples/sweep-locusts-paper.toml", "paper", scheduler=cluster.scheduler_address)
