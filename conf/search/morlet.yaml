space:
  threshold: [2.0, 2.5, 3.0, 3.5, 4.5, 6.0]
  frequency: [12.5, 13.5]
  duration: [[0.3, 3.0], [0.5, 3.0]]
