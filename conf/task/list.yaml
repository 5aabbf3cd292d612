# Show the installed detectors, stagers and datasets.
name: list
