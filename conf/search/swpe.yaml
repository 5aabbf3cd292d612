space:
  percentile: [80.0, 85.0, 88.0, 90.0, 93.0]
  smoothing: [0.2, 0.4]
  threshold: [0.3, 0.4, 0.5]
