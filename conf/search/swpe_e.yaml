space:
  detector__percentile: [80.0, 85.0, 88.0, 90.0]
  detector__threshold: [0.4, 0.5]
  drop: [0.0, 0.1, 0.2, 0.3, 0.4]
