"""A spindle detector and a dataset for spindleforge: the plugin to copy."""
