"""What a paper reports: measures per event, summaries per stage, coupling, and artefacts."""

from spindleforge.measures.artefacts import exclude_artefacts
from spindleforge.measures.cooccurrence import add_cooccurrence, cooccurrence_matrix
from spindleforge.measures.coupling import couple
from spindleforge.measures.cycles import sleep_cycles
from spindleforge.measures.per_event import measure
from spindleforge.measures.slow_waves import slow_oscillations
from spindleforge.measures.summary import summarize

__all__ = [
    "add_cooccurrence",
    "cooccurrence_matrix",
    "couple",
    "exclude_artefacts",
    "measure",
    "sleep_cycles",
    "slow_oscillations",
    "summarize",
]
