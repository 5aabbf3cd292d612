space:
  threshold: [0.8, 1.0, 1.2, 1.4]
  relative_power: [0.1, 0.15, 0.22, 0.3]
