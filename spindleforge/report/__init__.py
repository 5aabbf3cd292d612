"""Plots as Matplotlib figures, and the self-contained HTML report."""
