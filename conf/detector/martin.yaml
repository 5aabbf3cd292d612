# The sigma RMS in consecutive windows (Martin et al. 2013).
_target_: spindleforge.detectors.martin.Martin
band: [11.0, 15.0]
window: 0.25
percentile: 95.0
duration: [0.5, 3.0]
baseline: [N2, N3]
