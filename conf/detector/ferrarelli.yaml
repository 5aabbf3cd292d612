# Peaks and troughs of the rectified signal's envelope (Ferrarelli et al. 2007).
_target_: spindleforge.detectors.ferrarelli.Ferrarelli
band: [11.0, 15.0]
threshold: 8.0
border: 2.0
duration: [0.3, 3.0]
baseline: [N2, N3]
