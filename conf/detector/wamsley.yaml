# A wavelet detector with a threshold from stage N2 (Wamsley et al. 2012).
_target_: spindleforge.detectors.wamsley.Wamsley
frequency: 13.5
cycles: 8.2
smoothing: 0.1
threshold: 4.5
duration: [0.3, 3.0]
refractory: 1.0
baseline: [N2]
