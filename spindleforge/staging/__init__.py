"""Sleep stages from the EEG, and their correction by spindles."""

from spindleforge.staging.base import Stager

__all__ = ["Stager"]
