"""Judging detected events against the marks of scorers."""

from spindleforge.assessment.assessment import Assessment

__all__ = ["Assessment"]
