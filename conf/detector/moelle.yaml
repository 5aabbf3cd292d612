# The smoothed RMS of the fast spindle band (Mölle et al. 2011).
_target_: spindleforge.detectors.moelle.Moelle
band: [12.0, 15.0]
window: 0.2
smoothing: 0.2
threshold: 1.5
rule: rms
duration: [0.5, 3.0]
baseline: [N2, N3]
