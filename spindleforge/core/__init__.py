"""Recordings, hypnograms, event tables and errors."""
