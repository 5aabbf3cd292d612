"""The power of a few Fourier bins in a window that moves by one sample."""

import math

import numpy as np
from numpy.typing import NDArray

from spindleforge.dsp.jit import jit


def bins_touching(band: tuple[float, float], seconds: float) -> range:
    """Return the bins, of a window of ``seconds``, that are nearest to any part of ``band``.

    An edge that lies midway between two bins takes both.
    """
    low, high = (round(edge * seconds, 9) for edge in band)
    return range(max(1, math.ceil(low - 0.5)), math.floor(high + 0.5) + 1)


def sliding_power(x: NDArray, width: int, bins: range) -> NDArray:
    """Return the mean square that ``bins`` hold in a rectangular window around each sample.

    This equals a short-time Fourier transform with a hop of one sample, summed over ``bins``,
    at a few operations per bin and sample. The signal is mirrored at both ends.
    """
    padded = np.pad(x, (width // 2, (width - 1) // 2), mode="symmetric")
    power = np.zeros(len(x), np.float32)
    for k in bins:
        turns = np.exp(-2j * np.pi * k * np.arange(width) / width) * np.sqrt(2) / width
        _add_bin(padded, turns, power)
    return power


@jit
def _add_bin(padded: NDArray, turns: NDArray, power: NDArray) -> None:
    # The phase is tied to the signal, not to the window, so no rotation piles up rounding.
    width = len(turns)
    total = 0j
    for i in range(width - 1):
        total += padded[i] * turns[i]
    oldest, newest = 0, width - 1
    for i in range(len(power)):
        total += padded[i + width - 1] * turns[newest]
        power[i] += total.real**2 + total.imag**2
        total -= padded[i] * turns[oldest]
        oldest, newest = (oldest + 1 if oldest + 1 < width else 0), oldest
