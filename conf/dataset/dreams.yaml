# The DREAMS Sleep Spindles database: eight excerpts of 30 min, two experts. CC BY-NC-ND 3.0.
_target_: spindleforge.datasets.load_dreams
root: null      # looked in first; then $SPINDLEFORGE_DATA/dreams, then the user's cache
excerpts: null  # such as [1,2,3]; all eight by default
channels: null  # channels of the EDF files; by default the one that the experts marked
download: true
url: https://zenodo.org/records/2650142/files/DatabaseSpindles.rar
