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
_GROUP = 4  # rows per pass, so that each value read from memory is used four times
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
    spare = -len(kernels) % _GROUP
    kernels = np.pad(kernels, ((0, spare), (0, 0))).astype(np.float32)
    unwanted = np.pad(~wanted, (0, spare), constant_values=True).astype(np.int32)
    n_lags = kernels.shape[1]
    lengths = ((kernels != 0) * np.arange(1, n_lags + 1)).reshape(-1, _GROUP * n_lags).max(axis=1)
    padded = np.pad(x.astype(np.float32, copy=False), (n_lags, n_lags + _BLOCK), mode="symmetric")
    return _rank_blocks(padded, len(x), kernels, lengths, unwanted, weights.astype(np.float32))


@jit
def _rank_blocks(
    padded: NDArray, n: int, kernels: NDArray, lengths: NDArray, unwanted: NDArray, weights: NDArray
) -> NDArray:
    score = np.zeros(n + _BLOCK, np.float32)
    folded = np.empty((kernels.shape[1], _BLOCK), np.float32)
    rows = np.empty((_GROUP, _BLOCK), np.float32)
    keys = rows.view(np.int32)
    top = np.empty((len(weights), _BLOCK), np.int32)
    for start in range(0, n, _BLOCK):
        _fold(padded[start:], folded)
        top[:] = 0
        for first in range(0, len(kernels), _GROUP):
            _transform(folded, kernels[first:], lengths[first // _GROUP], rows)
            _tag(keys, unwanted[first:])
            _insert(keys, top)
        _add_weights(top, weights, score[start:])
    return score[:n]


@jit
def _fold(padded: NDArray, folded: NDArray) -> None:
    """Add the two samples at each lag, which halves the work of an even kernel."""
    centre = len(folded)
    for lag in range(centre):
        before, after = padded[centre - lag :], padded[centre + lag :]
        share = np.float32(1.0 if lag else 0.5)
        for t in range(_BLOCK):
            folded[lag, t] = (before[t] + after[t]) * share


@jit
def _transform(folded: NDArray, kernels: NDArray, n_lags: int, rows: NDArray) -> None:
    """Apply the first group of ``kernels``."""
    rows[:] = 0
    for lag in range(n_lags):
        a, b, c, d = kernels[0, lag], kernels[1, lag], kernels[2, lag], kernels[3, lag]
        for t in range(_BLOCK):
            value = folded[lag, t]
            rows[0, t] += a * value
            rows[1, t] += b * value
            rows[2, t] += c * value
            rows[3, t] += d * value


@jit
def _tag(keys: NDArray, unwanted: NDArray) -> None:
    """Drop each value's sign, and write into its last bit whether its kernel is unwanted.

    Positive floats sort as their bits do, so a key carries its origin through the ranking.
    """
    for row in range(_GROUP):
        tag = unwanted[row]
        for t in range(_BLOCK):
            keys[row, t] = (keys[row, t] & 0x7FFFFFFE) | tag


@jit
def _insert(keys: NDArray, top: NDArray) -> None:
    """Merge a group of keys into the sorted ``top``, with no branch, so that it vectorises."""
    for rank in range(len(top)):
        for t in range(_BLOCK):
            best = top[rank, t]
            for row in range(_GROUP):
                key = keys[row, t]
                keys[row, t] = min(best, key)
                best = max(best, key)
            top[rank, t] = best


@jit
def _add_weights(top: NDArray, weights: NDArray, score: NDArray) -> None:
    for rank in range(len(top)):
        weight = weights[rank]
        for t in range(_BLOCK):
            score[t] += np.float32(0.0) if top[rank, t] & 1 else weight
