space:
  fast_offset: [3.0, 4.0, 5.0, 7.0]
  slow_offset: [6.0, 8.0, 11.0]
  duration: [[0.3, 3.0], [0.5, 3.0]]
