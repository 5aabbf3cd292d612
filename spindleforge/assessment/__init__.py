"""Judging detected events against the marks of scorers, and detectors against each other."""

from spindleforge.assessment.assessment import Assessment
from spindleforge.assessment.comparison import Comparison, compare, mutual_agreement

__all__ = ["Assessment", "Comparison", "compare", "mutual_agreement"]
