space:
  hmm_weight: [0.2, 0.5]
  threshold: [0.4, 0.5, 0.6]
