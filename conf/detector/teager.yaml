# Ahmed, Redissi and Tafreshi 2009. It learns from marks.
_target_: spindleforge.detectors.teager.Teager
spindle_band: null  # searched for; the paper found [9, 12]
background_band: null  # and [1, 4]
wavelet: db4
n_spindles: 10
percentile: 70.0
