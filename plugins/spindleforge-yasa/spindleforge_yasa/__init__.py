"""YASA's spindle detector and pretrained sleep stager as spindleforge estimators."""
