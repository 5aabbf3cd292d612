"""Choosing parameters and fitting models without scoring them on marks that they have seen."""

from spindleforge.tuning.held_out import held_out_predictions

__all__ = ["held_out_predictions"]
