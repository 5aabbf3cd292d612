space:
  variant: [mean, weighted]
  threshold: [0.3, 0.4, 0.5, 0.7, 0.9]
  shortest: [0.4, 0.5, 0.6]
