# @package _global_
# Rank detectors on one dataset, with intervals; without marks, show how they agree.
task:
  name: compare
detectors: [adaptive, a7, moelle, rms, swpe_e]  # names, FILE.yaml, FILE.py:Class, FILE.skops; or all
coupling: false
