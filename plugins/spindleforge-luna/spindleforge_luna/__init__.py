"""Luna's wavelet spindle detector as a spindleforge estimator."""
