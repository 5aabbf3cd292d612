# Four features that imitate a human scorer (Lacourse et al. 2019).
_target_: spindleforge.detectors.a7.A7
band: [11.0, 16.0]
window: 0.3
power: 1.25
relative_power: 1.6
covariance: 1.3
correlation: 0.69
context: 30.0
duration: [0.3, 2.5]
baseline: [N2]
