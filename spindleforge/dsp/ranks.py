"""Which scales of a wavelet transform are the strongest, without holding the transform.

The detectors of Zhuang and of Tsanas rank about a hundred coefficients at every sample.
For one night that matrix takes gigabytes. Here it is made one short block and a few rows at
a time, in the processor's cache, and only a running list of the largest values is kept.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from spindleforge.dsp.jit import jit

_BLOCK = 256  # samples; the work arrays of one block then fit the first-level cache
_GROUP = 4  # rows and lags per pass; the kernels below are written out for four
_REACH = 6.0  # scales; both wavelets have fallen below 1e-6 of their peak there


def mexican_hat(t: NDArray) -> NDArray:
    """Return the Mexican-hat wavelet, which peaks at 0.25 cycles per unit of ``t``."""
    return (1 - t**2) * np.exp(-(t**2) / 2)


def real_morlet(t: NDArray) -> NDArray:
    """Return the real Morlet wavelet, nominally at 0.8125 cycles per unit of ``t``."""
    return np.cos(5 * t) * np.exp(-(t**2) / 2)


def half_kernels(wavelet: Callable[[NDArray], NDArray], scales: NDArray) -> NDArray:
    """Sample an even wavelet at each scale (in samples), all with the same L2 norm.

    Returns
    -------
    ndarray of shape (n_scales, n_lags)
        Each kernel from its centre outwards, padded with zeros.
    """
    scales = np.asarray(scales, dtype=float)[:, None]
    t = np.arange(int(_REACH * scales.max()) + 1) / scales
    return np.where(t <= _REACH, wavelet(t), 0.0) / np.sqrt(scales)


def rank_score(x: NDArray, kernels: NDArray, wanted: NDArray, weights: NDArray) -> NDArray:
    """At each sample, add up the weights of the top ranks that ``wanted`` kernels hold.

    Parameters
    ----------
    x : ndarray of shape (n_samples,)
        The signal. It is mirrored at both ends.
    kernels : ndarray of shape (n_kernels, n_lags)
        From `half_kernels`. They are ranked by the absolute value of their output.
    wanted : ndarray of bool, shape (n_kernels,)
        The kernels that score. They lose ties, so silence scores nothing.
    weights : ndarray of shape (n_ranks,)
        What the first, second, ... rank is worth. At most one per kernel.
    """
    spare_rows, spare_lags = (-size % _GROUP for size in kernels.shape)
    kernels = np.pad(kernels, ((0, spare_rows), (0, spare_lags))).astype(np.float32)
    unwanted = np.pad(~wanted, (0, spare_rows), constant_values=True).astype(np.int32)
    n_lags = kernels.shape[1]
    lengths = ((kernels != 0) * np.arange(1, n_lags + 1)).reshape(-1, _GROUP * n_lags).max(axis=1)
    padded = np.pad(x.astype(np.float32, copy=False), (n_lags, n_lags + _BLOCK), mode="symmetric")
    # A tuple's length is known when compiling, so the loop over the ranks unrolls.
    worth = tuple(weights.astype(np.float32))
    return _rank_blocks(padded, len(x), kernels, lengths, unwanted, worth)


@jit
def _rank_blocks(
    padded: NDArray, n: int, kernels: NDArray, lengths: NDArray, unwanted: NDArray, worth: tuple
) -> NDArray:
    # The work arrays are flat, with rows _BLOCK apart: the compiler can then see that rows do
    # not overlap, and vectorises every loop over time.
    score = np.zeros(n + _BLOCK, np.float32)
    folded = np.empty(kernels.shape[1] * _BLOCK, np.float32)
    rows = np.empty(_GROUP * _BLOCK, np.float32)
    bits = rows.view(np.int32)
    top = np.empty(len(worth) * _BLOCK, np.int32)
    for start in range(0, n, _BLOCK):
        _fold(padded[start:], folded)
        top[:] = 0
        for first in range(0, len(kernels), _GROUP):
            rows[:] = 0
            for lag in range(0, lengths[first // _GROUP], _GROUP):
                _accumulate(folded[lag * _BLOCK :], kernels[first:, lag:], rows)
            _insert(bits, unwanted[first:], top, worth)
        _add_worth(top, worth, score[start:])
    return score[:n]


@jit
def _fold(padded: NDArray, folded: NDArray) -> None:
    """Add the two samples at each lag, which halves the work of an even kernel."""
    centre = len(folded) // _BLOCK
    for lag in range(centre):
        before, after, row = padded[centre - lag :], padded[centre + lag :], folded[lag * _BLOCK :]
        share = np.float32(1.0 if lag else 0.5)
        for t in range(_BLOCK):
            row[t] = (before[t] + after[t]) * share


@jit(fastmath={"contract"})
def _accumulate(folded: NDArray, taps: NDArray, rows: NDArray) -> None:
    """Add four lags of four kernels to their rows."""
    # Copied into tuples, the taps stay in registers.
    tile = _four(taps[0]), _four(taps[1]), _four(taps[2]), _four(taps[3])
    for t in range(_BLOCK):
        a, b, c, d = folded[t], folded[_BLOCK + t], folded[2 * _BLOCK + t], folded[3 * _BLOCK + t]
        for row in range(_GROUP):
            h, i = tile[row], row * _BLOCK + t
            rows[i] = rows[i] + h[0] * a + h[1] * b + h[2] * c + h[3] * d


@jit
def _four(values: NDArray) -> tuple:
    return values[0], values[1], values[2], values[3]


@jit
def _insert(bits: NDArray, unwanted: NDArray, top: NDArray, worth: tuple) -> None:
    """Merge four rows into the sorted ``top``, without a branch.

    Floats without their sign sort as their bits do. The last bit is overwritten to say whether
    the kernel is unwanted, so each value carries its origin through the ranking.
    """
    tags = _four(unwanted)
    for t in range(_BLOCK):
        a, b = _key(bits[t], tags[0]), _key(bits[_BLOCK + t], tags[1])
        c, d = _key(bits[2 * _BLOCK + t], tags[2]), _key(bits[3 * _BLOCK + t], tags[3])
        for rank in range(len(worth)):
            best = top[rank * _BLOCK + t]
            best, a = max(best, a), min(best, a)
            best, b = max(best, b), min(best, b)
            best, c = max(best, c), min(best, c)
            best, d = max(best, d), min(best, d)
            top[rank * _BLOCK + t] = best


@jit
def _key(bits: int, tag: int) -> np.int32:
    return np.int32(bits & 0x7FFFFFFE | tag)


@jit
def _add_worth(top: NDArray, worth: tuple, score: NDArray) -> None:
    for rank in range(len(worth)):
        row, weight = top[rank * _BLOCK :], worth[rank]
        for t in range(_BLOCK):
            score[t] += np.float32(0.0) if row[t] & 1 else weight
