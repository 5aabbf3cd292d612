"""How far the peaks of an envelope reach."""

import numpy as np

from spindleforge.dsp.jit import jit


@jit
def extents(envelope: np.ndarray, peaks: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """The start and end, in fractional samples, at which each peak falls to its floor.

    Peaks claim their time in the order given, so extents never overlap: one stops at time
    that is taken, and one whose peak is taken, or under its floor, is empty.
    """
    taken = np.zeros(len(envelope), np.bool_)
    spans = np.empty((len(peaks), 2))
    for k, peak in enumerate(peaks):
        spans[k] = peak
        if taken[peak] or envelope[peak] <= floors[k]:
            continue
        spans[k, 0] = _border(envelope, taken, peak, floors[k], -1)
        spans[k, 1] = _border(envelope, taken, peak, floors[k], 1)
        taken[int(spans[k, 0]) : int(np.ceil(spans[k, 1])) + 1] = True
    return spans


@jit
def _border(envelope: np.ndarray, taken: np.ndarray, i: int, floor: float, step: int) -> float:
    while 0 <= i + step < len(envelope) and not taken[i + step]:
        if envelope[i + step] <= floor:
            return i + step * (envelope[i] - floor) / (envelope[i] - envelope[i + step])
        i += step
    return float(i)
