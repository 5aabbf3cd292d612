space:
  threshold: [3.0, 4.0, 5.0, 6.0, 8.0]
  border: [1.0, 1.5, 2.0]
