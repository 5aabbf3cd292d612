"""NREM-REM sleep cycles."""

import numpy as np

from spindleforge.core.hypnogram import Hypnogram
from spindleforge.dsp.spans import as_spans, overlap

MIN_NREM = 15 * 60.0
MIN_REM = 5 * 60.0


def sleep_cycles(hypnogram: Hypnogram | None) -> np.ndarray:
    """Return the start and end (s) of each sleep cycle.

    The first cycle starts with the first sleep. A cycle holds at least 15 min of NREM sleep,
    and ends with the REM period that follows, which must hold 5 min of REM in every cycle but
    the first. REM parted by less than 15 min of NREM is one period. The last cycle runs to the
    last sleep and may lack REM. Less than 15 min of NREM in all gives no cycle.
    """
    if hypnogram is None:
        return as_spans([])
    nrem, rem = hypnogram.spans(("N1", "N2", "N3")), hypnogram.spans(("R",))
    sleep = np.concatenate([nrem, rem])
    if not len(sleep):
        return as_spans([])

    def holds_nrem(start: float, end: float) -> bool:
        return bool(overlap(np.array([[start, end]]), nrem)[0] >= MIN_NREM)

    edges = [sleep.min()]
    for bouts in _rem_periods(rem, nrem):
        long_enough = len(edges) == 1 or np.diff(bouts).sum() >= MIN_REM
        if long_enough and holds_nrem(edges[-1], bouts[0, 0]):
            edges.append(bouts[-1, 1])
    if holds_nrem(edges[-1], sleep.max()):
        edges.append(sleep.max())
    edges[-1] = sleep.max()
    return np.column_stack([edges[:-1], edges[1:]])


def cycle_at(cycles: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return the number, from 1, of the cycle that holds each time; NaN outside all cycles."""
    number = np.searchsorted(cycles[:, 0], times, side="right")
    ends = np.concatenate([[-np.inf], cycles[:, 1]])
    return np.where(times < ends[number], number, np.nan)


def _rem_periods(rem: np.ndarray, nrem: np.ndarray) -> list[np.ndarray]:
    """Group bouts of REM that are parted by less than `MIN_NREM` of NREM."""
    if not len(rem):
        return []
    between = overlap(np.column_stack([rem[:-1, 1], rem[1:, 0]]), nrem)
    return np.split(rem, np.flatnonzero(between >= MIN_NREM) + 1)
