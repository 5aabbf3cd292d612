# Jin, Zou and Zhang
_target_: spindleforge.detectors.time_domain.TimeDomain
swing: 5.0
period: [0.06, 0.1]
gap: 0.0
duration: [0.5, 3.0]
immature: false
immature_duration: 0.3
cutoff: 35.0
