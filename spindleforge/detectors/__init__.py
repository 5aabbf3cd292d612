"""One file per method. `spindleforge.make_detector` builds each by its name."""
