# The Hilbert envelope under two thresholds (Nir et al. 2011).
_target_: spindleforge.detectors.nir.Nir
band: [10.0, 16.0]
smoothing: 0.04
threshold: 3.0
border: 1.0
gap: 1.0
duration: [0.5, 2.0]
baseline: [N2, N3]
