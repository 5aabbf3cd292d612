# Patti, Chaparro-Vargas and Cvetkovic 2014
_target_: spindleforge.detectors.gmm.GMM
band: [12.5, 15.0]
window: 1.4
length_check: 0.9
baseline: null
