# A stager that task=train saved. It runs as it was trained, and is never refitted.
_target_: spindleforge.persistence.SavedStager
path: null
trusted: []  # full names of your own classes in the file, such as [my_lab.MyStager]
