space:
  window: [1.0, 1.4]
  length_check: [0.7, 0.8, 0.9, 1.0, 1.1, 1.2]
