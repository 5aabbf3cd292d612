"""Plots as Matplotlib figures, and the self-contained HTML report."""

from typing import TYPE_CHECKING

from spindleforge._lazy import lazy_names

if TYPE_CHECKING:
    from spindleforge.report.comparison import (
        plot_f1_by_iou,
        plot_mutual_agreement,
        plot_precision_recall,
        plot_ranking,
    )
    from spindleforge.report.detection import write_report
    from spindleforge.report.search import plot_search
    from spindleforge.report.signal_plots import plot_average, plot_event, plot_spectrum
    from spindleforge.report.table_plots import (
        plot_cooccurrence,
        plot_coupling,
        plot_densities,
        plot_measures,
    )
    from spindleforge.report.time_plots import plot_cohort, plot_hypnogram

_HOMES = {
    "plot_average": ".signal_plots",
    "plot_cohort": ".time_plots",
    "plot_cooccurrence": ".table_plots",
    "plot_coupling": ".table_plots",
    "plot_densities": ".table_plots",
    "plot_event": ".signal_plots",
    "plot_f1_by_iou": ".comparison",
    "plot_hypnogram": ".time_plots",
    "plot_measures": ".table_plots",
    "plot_mutual_agreement": ".comparison",
    "plot_precision_recall": ".comparison",
    "plot_ranking": ".comparison",
    "plot_search": ".search",
    "plot_spectrum": ".signal_plots",
    "write_report": ".detection",
}
__all__ = [
    "plot_average",
    "plot_cohort",
    "plot_cooccurrence",
    "plot_coupling",
    "plot_densities",
    "plot_event",
    "plot_f1_by_iou",
    "plot_hypnogram",
    "plot_measures",
    "plot_mutual_agreement",
    "plot_precision_recall",
    "plot_ranking",
    "plot_search",
    "plot_spectrum",
    "write_report",
]
__getattr__ = lazy_names(__name__, _HOMES)
