# A Bayes threshold on sigma amplitude, and a test of relative power (Devuyst et al. 2011).
_target_: spindleforge.detectors.devuyst.Devuyst
band: [11.0, 15.0]
threshold: 1.0
relative_power: 0.22
window: 1.0
duration: [0.5, 3.0]
baseline: null
