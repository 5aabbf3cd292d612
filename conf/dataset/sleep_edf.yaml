# Sleep-EDF Expanded: whole nights with hypnograms, and no spindle marks. ODC-By 1.0.
_target_: spindleforge.datasets.load_sleep_edf
nights: null    # such as [SC4001,ST7011], or all (8 GB); by default the local ones, or SC4001
root: null      # looked in first; then $SPINDLEFORGE_DATA/sleep_edf, then the user's cache
channels: null  # Fpz-Cz by default
download: true
url: https://physionet.org/files/sleep-edfx/1.0.0/
