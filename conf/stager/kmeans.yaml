# Clusters of epochs, named by physiology. It needs no hypnograms.
_target_: spindleforge.staging.KMeansStager
epoch: 30.0
context: 15.0
min_share: 0.02
