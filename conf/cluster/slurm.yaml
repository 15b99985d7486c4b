# Batch jobs through dask-jobqueue.
kind: slurm
target: dask_jobqueue.SLURMCluster
jobs: 4  # the most at once
min_jobs: null  # set it to scale between min_jobs and jobs with the work
cores: 1  # for each job; one worker a core
memory: null  # for each job, with a unit; null is 1GB a core, and at least 2GB
walltime: "01:00:00"
queue: null
account: null
interface: null  # the network between login and compute nodes, such as ib0
tls: true
dashboard: null  # an address such as 127.0.0.1:8787; needs bokeh
timeout: 3600  # seconds to go on with no workers, which includes waiting in the queue
options: {}  # further arguments of the target
