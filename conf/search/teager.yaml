space:
  n_spindles: [10, 30, 100]
  percentile: [50.0, 70.0, 80.0, 90.0, 95.0]
