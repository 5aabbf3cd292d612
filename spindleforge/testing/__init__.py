"""The checks that every built-in detector passes, for the authors of new ones."""

from spindleforge.testing._suite import check_detector, parametrize_with_checks

__all__ = ["check_detector", "parametrize_with_checks"]
