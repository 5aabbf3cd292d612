engine: dask
address: null  # a scheduler, such as tcp://head-node:8786; without one, a cluster on this machine
n_jobs: null  # workers of that cluster on this machine; by default one per core
