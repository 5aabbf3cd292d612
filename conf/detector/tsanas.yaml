# Tsanas and Clifford 2015
_target_: spindleforge.detectors.tsanas.Tsanas
variant: mean  # or weighted
band: [11.0, 16.0]
threshold: 0.3
gap: 0.1
strong_gap: 0.3
shortest: 0.4
