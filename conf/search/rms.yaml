space:
  percentile: [90, 92, 94, 95, 96, 97, 98]
  borders: [windows, centres]
  duration: [[0.3, 3.0], [0.5, 3.0], [0.7, 3.0]]
