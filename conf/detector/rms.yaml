# The windowed root mean square, as Chen et al. 2023 describe it.
_target_: spindleforge.detectors.rms.RMS
band: [11.0, 16.0]
window: 0.25
percentile: 95.0
times_mean: null
borders: windows
duration: [0.5, 3.0]
baseline: [N2, N3]
