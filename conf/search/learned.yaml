# It picks its own threshold, so little is left to search.
space:
  duration: [[0.4, 3.0], [0.5, 3.0], [0.6, 3.0]]
