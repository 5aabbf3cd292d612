# The best of 2 candidates on synthetic. Held-out F1 of the search: 0.649; of the defaults: 0.608.
# A score of this config on those same recordings is not held out.
_target_: spindleforge.compose.Fusion
arbiter:
  _target_: spindleforge.compose.ClusterArbiter
  amplitude:
  - 10.0
  - 60.0
  band:
  - 11.0
  - 16.0
  clusterer:
    _target_: sklearn.cluster.KMeans
    algorithm: lloyd
    copy_x: true
    init: k-means++
    max_iter: 300
    n_clusters: 5
    n_init: 10
    random_state: 0
    tol: 0.0001
    verbose: 0
  k: fixed
  outliers:
    _target_: sklearn.neighbors.LocalOutlierFactor
    algorithm: auto
    contamination: auto
    leaf_size: 30
    metric: minkowski
    metric_params: null
    n_jobs: null
    n_neighbors: 20
    novelty: false
    p: 2
detectors:
  morlet:
    _target_: spindleforge.detectors.morlet.Morlet
    baseline:
    - N2
    - N3
    cycles: 7.0
    duration:
    - 0.5
    - 3.0
    frequency: 13.5
    gap: 1.0
    smoothing: 0.1
    threshold: 3
  rms:
    _target_: spindleforge.detectors.rms.RMS
    band:
    - 11.0
    - 16.0
    baseline:
    - N2
    - N3
    borders: windows
    duration:
    - 0.5
    - 3.0
    percentile: 95.0
    times_mean: null
    window: 0.25
min_votes: null
