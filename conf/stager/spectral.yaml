# Band powers of each epoch and its neighbours. It learns from the dataset's hypnograms.
_target_: spindleforge.staging.SpectralStager
epoch: 30.0
context: 30.0
classifier: null  # any scikit-learn classifier; by default extremely randomised trees
