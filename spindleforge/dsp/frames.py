"""A signal as rows of windows, and statistics of such rows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def frames(x: np.ndarray, step: int, width: int | None = None) -> np.ndarray:
    """A row for each whole step, of `width` samples centred on it; by default, the step alone.

    The signal is mirrored at its ends.
    """
    count, extra = len(x) // step, (width or step) - step
    if extra == 0 or count == 0:
        return x[: count * step].reshape(count, width or step)
    margin = max(extra, 0)
    padded = np.pad(x, margin, mode="reflect")[margin - extra // 2 :]
    return sliding_window_view(padded, step + extra)[::step][:count]


def band_basis(width: int, sfreq: float, band: tuple[float, float], spacing: float) -> np.ndarray:
    """A matrix B such that the sum of (row @ B)² is the row's periodogram summed over `band`.

    The row loses its mean and gets a Hann taper; bins are `spacing` Hz apart. B has at most
    `width` columns, however many bins there are.
    """
    first, last = np.rint(np.divide(band, spacing))
    phases = 2 * np.pi * np.outer(np.arange(first, last + 1) * spacing, np.arange(width) / sfreq)
    waves = np.vstack([np.cos(phases), np.sin(phases)]) * np.hanning(width + 2)[1:-1]
    waves -= waves.mean(axis=1, keepdims=True)
    return np.linalg.qr(waves).R.T.astype(np.float32)


def row_products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The dot product of each pair of rows."""
    return np.einsum("ij,ij->i", first, second)
