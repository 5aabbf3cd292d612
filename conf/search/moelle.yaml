space:
  threshold: [1.0, 1.25, 1.5, 1.75, 2.0, 2.5]
  band: [[11.0, 16.0], [12.0, 15.0]]
  rule: [rms, band]
