engine: local
n_jobs: null  # processes; by default every core, unless the job is too small to gain from them
