space:
  power: [1.0, 1.25, 1.5]
  relative_power: [1.2, 1.6, 2.0]
  covariance: [1.0, 1.3]
  correlation: [0.55, 0.62, 0.69]
