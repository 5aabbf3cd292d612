# A detector that task=train saved. It runs as it was trained, and is never refitted.
_target_: spindleforge.persistence.SavedDetector
path: null
trusted: []  # full names of your own classes in the file, such as [my_lab.MyDetector]
